// Runs and saves documents on the CPU. Their weights go into one file, each only once.

import { rmSync } from "node:fs";
import { join } from "node:path";
import type { InferenceSession, Tensor } from "onnxruntime-node";
import { countOf } from "../weights/stored-tensor.ts";
import { type Placer, writeDocument } from "./build.ts";
import { type Document, extract, TYPES, type Value, type Weight } from "./document.ts";
import { storedForm, withStoredWeights } from "./half-storage.ts";
import { withHiddenShapes } from "./hide-shapes.ts";
import { cpuOptions, ort, QUIET } from "./runtime.ts";
import { segmentsOf } from "./segments.ts";
import { WeightFile } from "./weight-file.ts";

export type Tensors = Record<string, Tensor>;

const [SCRATCH, WEIGHTS] = ["scratch.onnx", "weights.bin"];

/** For a graph that runs once: as it is written, and straight from its file. */
const UNTOUCHED = cpuOptions("disabled", { disable_prepacking: "1" });

/** Smaller weights are not worth a cast. */
const FEWEST_HALVES = 250_000;

async function runEach(path: string, samples: Tensors[]): Promise<Tensors[]> {
  const session = await ort.InferenceSession.create(path, UNTOUCHED);
  try {
    const results: Tensors[] = [];
    for (const feeds of samples) {
      results.push(await session.run(Object.fromEntries(session.inputNames.map((name) => [name, feeds[name]])), QUIET));
    }
    return results;
  } finally {
    await session.release();
  }
}

const runOnce = async (path: string, feeds: Tensors): Promise<Tensors> => (await runEach(path, [feeds]))[0];

export class GraphProber implements Disposable {
  static readonly runFile = runOnce;
  readonly #weights: WeightFile;
  readonly #stored = new WeakMap<Weight, Weight>();
  #keepsWeights = false;
  /** Writes a weight now, so that it need not stay in memory. */
  readonly place: Placer;

  constructor(private readonly folder: string) {
    this.#weights = new WeightFile(folder, WEIGHTS);
    this.place = this.#weights.place;
  }

  /** Writes a weight now, in half precision if that loses nothing, and gives it as it was written. */
  store = (weight: Weight): Weight => {
    const isLarge = weight.type === TYPES.float32 && countOf(weight.shape) >= FEWEST_HALVES;
    const stored = this.#stored.get(weight) ?? (isLarge ? storedForm(weight) : weight);
    this.#stored.set(weight, stored);
    this.place(stored);
    return stored;
  };

  async #write(document: Document): Promise<string> {
    const path = join(this.folder, SCRATCH);
    await Deno.writeFile(path, writeDocument(document, this.place));
    this.#weights.close();
    return path;
  }

  /** What any of a model's values are for these inputs. */
  async probe(document: Document, names: string[], feeds: Tensors): Promise<Tensors> {
    if (names.length === 0) return {};
    return (await this.probeEach(extract(document, [...new Set(names)].map((name) => ({ name }))), [feeds]))[0];
  }

  /** A model's outputs for each set of inputs. */
  async probeEach(document: Document, samples: Tensors[]): Promise<Tensors[]> {
    const known = samples.map((feeds) => ({ ...feeds }));
    const valueOf = (name: string): Value => ({ name, type: TYPES[known[0][name].type as keyof typeof TYPES] });
    for (const { nodes, takes, gives } of segmentsOf(document).filter(({ gives }) => gives.length > 0)) {
      const part = extract({ ...document, nodes }, gives.map((name) => ({ name })), takes.map(valueOf));
      const results = await runEach(await this.#write(withStoredWeights(withHiddenShapes(part), this.store)), known);
      results.forEach((values, i) => Object.assign(known[i], values));
    }
    return known.map((values) => Object.fromEntries(document.outputs.map(({ name }) => [name, values[name]])));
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
    const place: Placer = own ? (weight) => own.place(this.#weights.asWritten(weight)) : this.place;
    for (const [name, document] of documents) {
      await Deno.writeFile(join(this.folder, `${name}.onnx`), writeDocument(document, place));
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
