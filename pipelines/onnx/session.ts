import { dirname } from "node:path";
import type { Tensor } from "onnxruntime-node";
import { EaselError, OverflowError } from "../../lib/errors.ts";
import { explainFailure } from "./failures.ts";
import { NativeSession } from "./native-session.ts";
import { type PlatformId, PLATFORMS } from "./platforms.ts";
import { type Batching, type InputMetadata, type Runnable, stackedShape } from "./runnable.ts";
import { isScalar, type Scalars } from "./scalars.ts";
import type { Shapes } from "./shapes/fact.ts";
import type { Epoch } from "./staged.ts";
import { fromTensor, toTensor } from "./tensors.ts";

/** One item's input: its shape has no batch axis. */
export interface Feed {
  values: ArrayLike<number>;
  shape: number[];
}

export interface Result {
  values: Float32Array;
  shape: number[];
}

/** Feeds by input name. Those that the graph does not take are left out. */
export type Item = Record<string, Feed>;

export interface Source {
  path: string;
  /** What the graph is called in messages, such as "UNet". */
  part: string;
  platform: PlatformId;
}

/** Gives the same network in a form that may not fail as this one did, if there is one. */
export type Recovery = (error: unknown) => Promise<Session | undefined>;

/** On an upscaler's output, `every` takes ten times as long. */
function allFinite(values: Float32Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** A loaded graph that takes plain numbers, whatever types, ranks and batch size it was exported with. */
export class Session implements AsyncDisposable {
  /** A batch saves a GPU time. On the CPU it would only double the memory. */
  usualBatch: number;
  #scalars: Scalars = {};

  private constructor(private runnable: Runnable, readonly source: Source, private recover?: Recovery) {
    this.usualBatch = source.platform === "cpu" ? 1 : 2;
  }

  static of(runnable: Runnable, source: Source, recover?: Recovery): Session {
    return new Session(runnable, source, recover);
  }

  /** `derived` is a graph to run in place of the file. Its external weights are still those beside the file. */
  static async load(source: Source, derived?: Uint8Array): Promise<Session> {
    const { path, part, platform } = source;
    try {
      return new Session(
        await NativeSession.open(derived ?? path, platform, derived && { folder: dirname(path) }),
        source,
      );
    } catch (error) {
      throw explainFailure(error, part, path, platform);
    }
  }

  /** Those that each item has its own of. */
  get inputs(): InputMetadata[] {
    return [...this.runnable.inputMetadata].filter((input) => input.isTensor).filter(({ name }) => !isScalar(name));
  }

  /** Those that its graph reads, each 0 unless it has been set. Whoever remembers a result must tell it by these too. */
  get scalars(): Scalars {
    const names = this.runnable.inputMetadata.map(({ name }) => name).filter(isScalar);
    return Object.fromEntries(names.map((name) => [name, this.#scalars[name] ?? 0]));
  }

  set scalars(scalars: Scalars) {
    this.#scalars = scalars;
  }

  /** Operators that a GPU platform left to the CPU; known after the first run. */
  get operatorsOnCpu(): string[] {
    return this.runnable.operatorsOnCpu;
  }

  get fallbackNote(): string | undefined {
    if (this.operatorsOnCpu.length === 0) return undefined;
    const { part, platform } = this.source;
    return `Part of the ${part} fell back from ${PLATFORMS[platform].label} to the CPU: ${
      this.operatorsOnCpu.join(", ")
    }`;
  }

  /** An input's size along an axis, if the export fixed it. */
  fixedSize(name: string, axis: number): number | undefined {
    const size = this.inputs.find((input) => input.name === name)?.shape[axis];
    return typeof size === "number" ? size : undefined;
  }

  /** See `Runnable`. Undefined where memory is not planned. */
  levelFor(shapeAt: (level: number) => number[], latentSides?: number[]): number | undefined {
    try {
      return this.runnable.levelFor?.((level) => ({ [this.inputs[0].name]: shapeAt(level) }), latentSides);
    } catch {
      // Running it meets the same fault, and recovers.
      return undefined;
    }
  }

  /** Runs each item and gives the named output, or the first when the graph has none of that name. */
  async run(items: Item[], preferredOutput?: string, epoch?: Epoch): Promise<Result[]> {
    try {
      return await this.#runItems(items, preferredOutput, epoch);
    } catch (error) {
      const other = await this.recover?.(error);
      if (!other) throw error;
      [this.runnable, this.recover, this.usualBatch] = [other.runnable, other.recover, other.usualBatch];
      return await this.run(items, preferredOutput, epoch);
    }
  }

  /** Every output for one item, by name. */
  async runAll(item: Item): Promise<Record<string, Float32Array>> {
    const tensors = await this.#runStacked([item], this.runnable.outputNames);
    return Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [name, fromTensor(tensor)]));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.runnable.release();
  }

  #explain = (error: unknown): never => {
    const { path, part, platform } = this.source;
    throw explainFailure(error, part, path, platform);
  };

  #feedOf(item: Item, name: string): Feed {
    if (item[name]) return item[name];
    throw new EaselError(`The ${this.source.part} needs an input that Easel does not know: "${name}"`);
  }

  async #batchingFor(items: Shapes[]): Promise<Batching> {
    const size = this.fixedSize(this.inputs[0].name, 0);
    return await this.runnable.readyFor?.(items).catch(this.#explain) ??
      { size: size ?? this.usualBatch, fixed: size !== undefined };
  }

  async #runItems(items: Item[], preferredOutput?: string, epoch?: Epoch): Promise<Result[]> {
    const { outputNames } = this.runnable;
    const output = outputNames.find((name) => name === preferredOutput) ?? outputNames[0];
    const shapes = items.map((item) =>
      Object.fromEntries(this.inputs.map(({ name }) => [name, this.#feedOf(item, name).shape]))
    );
    const [{ size, fixed }, kinds] = [await this.#batchingFor(shapes), shapes.map((item) => JSON.stringify(item))];
    const results: Result[] = [];
    while (results.length < items.length) {
      const start = results.length;
      let count = 1;
      while (count < size && kinds[start + count] === kinds[start]) count++;
      const batch = Array.from({ length: fixed ? size : count }, (_, i) => items[start + i % count]);
      results.push(...(await this.#runBatch(batch, output, epoch)).slice(0, count));
    }
    return results;
  }

  #runStacked(batch: Item[], outputs: readonly string[], epoch?: Epoch): Promise<Record<string, Tensor>> {
    const feeds = Object.fromEntries(this.inputs.map((input) => [input.name, this.#stack(input, batch)]));
    for (const [name, value] of Object.entries(this.scalars)) {
      feeds[name] = toTensor("float32", Float32Array.of(value), []);
    }
    return this.runnable.run(feeds, epoch, outputs).catch(this.#explain);
  }

  async #runBatch(batch: Item[], output: string, epoch?: Epoch): Promise<Result[]> {
    const { part, platform } = this.source;
    const { [output]: tensor } = await this.#runStacked(batch, [output], epoch);
    const values = fromTensor(tensor);
    if (!allFinite(values)) {
      throw new OverflowError(
        `The ${part} produced NaN or infinite values on ${PLATFORMS[platform].label}. ` +
          (platform === "cpu"
            ? "Its weights, or an add-on's, may be damaged or overflow: try without add-ons, or another copy of the model"
            : "Its weights may be damaged, or the GPU miscalculates: try the CPU"),
      );
    }
    const length = values.length / batch.length;
    return batch.map((_, i) => ({
      values: values.subarray(i * length, (i + 1) * length),
      shape: tensor.dims.slice(1),
    }));
  }

  #stack(input: InputMetadata, batch: Item[]): Tensor {
    const feed = this.#feedOf(batch[0], input.name);
    const shape = stackedShape(input, feed.shape, batch.length);
    const rows = batch.slice(0, shape[0] ?? 1);
    const values = new Float32Array(rows.length * feed.values.length);
    rows.forEach((item, i) => values.set(item[input.name].values, i * feed.values.length));
    return toTensor(input.type, values, shape);
  }
}
