// Runs and saves documents on the CPU. Their weights go into one scratch file, each only once.

import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { InferenceSession, Tensor } from "onnxruntime-node";
import { type Placer, writeDocument } from "./build.ts";
import { type Document, extract, type Weight } from "./document.ts";
import { cpuOptions, ort, QUIET } from "./runtime.ts";

export type Tensors = Record<string, Tensor>;

const SCRATCH = "scratch.bin";
/** The runtime maps a weight that begins on a page, and Windows' pages for that are this large. */
const PAGE = 65536;
/** Shapes and indices must be inside a model for the runtime to reason with them. */
const MOST_INLINE_VALUES = 64;

/** For a graph that runs once: as it is written, and straight from its file. */
const UNTOUCHED = cpuOptions("disabled", { disable_prepacking: "1" });

async function runOnce(path: string, feeds: Tensors): Promise<Tensors> {
  const session = await ort.InferenceSession.create(path, UNTOUCHED);
  try {
    return await session.run(Object.fromEntries(session.inputNames.map((name) => [name, feeds[name]])), QUIET);
  } finally {
    await session.release();
  }
}

export class Workbench implements Disposable {
  static readonly runFile = runOnce;
  readonly #places = new WeakMap<Weight, ReturnType<Placer>>();
  readonly #file: number;
  #end = 0;

  constructor(private readonly folder: string) {
    this.#file = openSync(join(folder, SCRATCH), "w");
  }

  /** Writes a weight to the scratch file now, so that it need not stay in memory. */
  place: Placer = (weight) => {
    if (weight.shape.reduce((a, b) => a * b, 1) <= MOST_INLINE_VALUES) return;
    if (this.#places.has(weight)) return this.#places.get(weight);
    const bytes = weight.read();
    const offset = Math.ceil(this.#end / PAGE) * PAGE;
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.#file, bytes, done, bytes.length - done, offset + done);
    }
    this.#end = offset + bytes.length;
    this.#places.set(weight, { location: SCRATCH, offset, length: bytes.length });
    return this.#places.get(weight);
  };

  async #write(document: Document): Promise<string> {
    const path = join(this.folder, "scratch.onnx");
    await Deno.writeFile(path, writeDocument(document, this.place));
    return path;
  }

  /** What any of a model's values are for these inputs. */
  async probe(document: Document, names: string[], feeds: Tensors): Promise<Tensors> {
    if (names.length === 0) return {};
    return await runOnce(await this.#write(extract(document, [...new Set(names)].map((name) => ({ name })))), feeds);
  }

  /** Saves a model as the runtime optimises it for this CPU, which later spares it that work. */
  async save(document: Document, name: string): Promise<void> {
    const path = await this.#write(document);
    const create = (level: "all" | "basic"): Promise<InferenceSession> =>
      ort.InferenceSession.create(path, {
        ...cpuOptions(level, {
          optimized_model_external_initializers_file_name: `${name}.bin`,
          disable_prepacking: "1",
        }),
        optimizedModelFilePath: join(this.folder, `${name}.onnx`),
      });
    await (await create("all").catch(() => create("basic"))).release();
  }

  [Symbol.dispose](): void {
    closeSync(this.#file);
    for (const { name } of [...Deno.readDirSync(this.folder)]) {
      if (name.startsWith("scratch.")) Deno.removeSync(join(this.folder, name));
    }
  }
}
