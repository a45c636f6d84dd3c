// Runs and saves documents on the CPU. Their weights go into one file, each only once.

import { rmSync } from "node:fs";
import { join } from "node:path";
import type { InferenceSession, Tensor } from "onnxruntime-node";
import { type Placer, writeDocument } from "./build.ts";
import { type Document, extract } from "./document.ts";
import { cpuOptions, ort, QUIET } from "./runtime.ts";
import { WeightFile } from "./weight-file.ts";

export type Tensors = Record<string, Tensor>;

const [SCRATCH, WEIGHTS] = ["scratch.onnx", "weights.bin"];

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

export class GraphProber implements Disposable {
  static readonly runFile = runOnce;
  readonly #weights: WeightFile;
  #keepsWeights = false;
  /** Writes a weight now, so that it need not stay in memory. */
  readonly place: Placer;

  constructor(private readonly folder: string) {
    this.#weights = new WeightFile(folder, WEIGHTS);
    this.place = this.#weights.place;
  }

  async #write(document: Document): Promise<string> {
    const path = join(this.folder, SCRATCH);
    await Deno.writeFile(path, writeDocument(document, this.place));
    this.#weights.close();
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

  /** Saves models as they are, to be edited later. With `compact`, the weights that they do not use are left behind. */
  async keep(documents: [name: string, Document][], compact: boolean): Promise<void> {
    using own = compact ? new WeightFile(this.folder, `kept-${WEIGHTS}`) : undefined;
    for (const [name, document] of documents) {
      await Deno.writeFile(join(this.folder, `${name}.onnx`), writeDocument(document, own?.place ?? this.place));
    }
    this.#keepsWeights = !compact;
  }

  [Symbol.dispose](): void {
    this.#weights[Symbol.dispose]();
    for (const name of this.#keepsWeights ? [SCRATCH] : [SCRATCH, WEIGHTS]) {
      // The retries are for a virus scanner, and count only with `recursive`.
      rmSync(join(this.folder, name), { force: true, recursive: true, maxRetries: 13 });
    }
  }
}
