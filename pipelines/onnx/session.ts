import { dirname, join } from "node:path";
import type { InferenceSession, Tensor } from "onnxruntime-node";
import { EaselError } from "../../lib/errors.ts";
import { explainFailure } from "./failures.ts";
import { operatorsOnCpu } from "./placement.ts";
import { type PlatformId, PLATFORMS, providerOf } from "./platforms.ts";
import { DEVICE, ort, QUIET, run, THREADS } from "./runtime.ts";
import { type Epoch, Staged } from "./staged.ts";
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

interface Source {
  path: string;
  /** What the graph is called in messages, such as "UNet". */
  part: string;
  platform: PlatformId;
}

/** A loaded graph that takes plain numbers, whatever types, ranks and batch size it was exported with. */
export class Session implements AsyncDisposable {
  /** Operators that a GPU platform left to the CPU; known after the first run. */
  operatorsOnCpu: string[] = [];

  private constructor(
    private readonly native: InferenceSession | Staged,
    readonly source: Source,
    private profile?: string,
  ) {}

  static of(staged: Staged, source: Source): Session {
    return new Session(staged, source);
  }

  /** `derived` is a graph to run in place of the file. Its external weights are still those beside the file. */
  static async load(source: Source, derived?: Uint8Array): Promise<Session> {
    const { path, part, platform } = source;
    const profile = platform === "cpu" ? undefined : await Deno.makeTempDir({ prefix: "easel-profile-" });
    const create = (graphOptimizationLevel: "all" | "basic"): Promise<InferenceSession> => {
      const options = {
        ...QUIET,
        ...THREADS,
        ...(profile && { enableProfiling: true, profileFilePrefix: join(profile, "run") }),
        executionProviders: [providerOf(platform, DEVICE.gpu)],
        graphOptimizationLevel,
        // DirectML forbids it, and elsewhere it holds a second copy of the working memory.
        enableMemPattern: false,
        enableCpuMemArena: false,
      };
      if (!derived) return ort.InferenceSession.create(path, options);
      const extra = { session: { model_external_initializers_file_folder_path: dirname(path) } };
      return ort.InferenceSession.create(derived, { ...options, extra });
    };
    try {
      // Operator fusion has broken float16 graphs in more than one release of the runtime.
      return new Session(await create("all").catch(() => create("basic")), source, profile);
    } catch (error) {
      if (profile) await Deno.remove(profile, { recursive: true });
      throw explainFailure(error, part, path, platform);
    }
  }

  get inputs(): InferenceSession.TensorValueMetadata[] {
    return [...this.native.inputMetadata].filter((input) => input.isTensor);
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

  /** Runs each item and gives the named output, or the first when the graph has none of that name. */
  async run(items: Item[], preferredOutput?: string, epoch?: Epoch): Promise<Result[]> {
    const output = this.native.outputNames.find((name) => name === preferredOutput) ?? this.native.outputNames[0];
    const fixedBatch = this.fixedSize(this.inputs[0].name, 0);
    // A batch saves a GPU time. On the CPU it would only double the memory.
    const limit = fixedBatch ?? (this.source.platform === "cpu" ? 1 : 2);
    const shapes = items.map((item) => Object.values(item).map((feed) => feed.shape).join(" "));
    const results: Result[] = [];
    while (results.length < items.length) {
      const start = results.length;
      let count = 1;
      while (count < limit && shapes[start + count] === shapes[start]) count++;
      const batch = Array.from({ length: fixedBatch ?? count }, (_, i) => items[start + i % count]);
      results.push(...(await this.#runBatch(batch, output, epoch)).slice(0, count));
    }
    return results;
  }

  /** Every output for one item, by name. */
  async runAll(item: Item): Promise<Record<string, Float32Array>> {
    const tensors = await this.#runNative([item], this.native.outputNames);
    return Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [name, fromTensor(tensor)]));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#readProfile();
    await this.native.release();
  }

  #runNative(batch: Item[], outputs: readonly string[], epoch?: Epoch): Promise<Record<string, Tensor>> {
    const { path, part, platform } = this.source;
    const feeds = Object.fromEntries(this.inputs.map((input) => [input.name, this.#stack(input, batch)]));
    return (this.native instanceof Staged ? this.native.run(feeds, epoch) : run(this.native, feeds, outputs))
      .catch((error) => Promise.reject(explainFailure(error, part, path, platform)))
      .finally(() => this.#readProfile());
  }

  async #runBatch(batch: Item[], output: string, epoch?: Epoch): Promise<Result[]> {
    const { part, platform } = this.source;
    const { [output]: tensor } = await this.#runNative(batch, [output], epoch);
    const values = fromTensor(tensor);
    if (!values.every(Number.isFinite)) {
      throw new EaselError(
        `The ${part} produced NaN or infinite values on ${PLATFORMS[platform].label}. ` +
          "Half precision may have overflowed, or the weights are damaged: try the CPU or a float32 export",
      );
    }
    const length = values.length / batch.length;
    return batch.map((_, i) => ({
      values: values.subarray(i * length, (i + 1) * length),
      shape: tensor.dims.slice(1),
    }));
  }

  #stack({ name, type, shape }: InferenceSession.TensorValueMetadata, batch: Item[]): Tensor {
    const feed = batch[0][name];
    if (!feed) throw new EaselError(`The ${this.source.part} needs an input that Easel does not know: "${name}"`);
    // Some exports take one timestep for the whole batch, as a scalar or as a list of one.
    const scalar = shape.length === 0 && feed.shape.length === 0;
    const rows = scalar || shape[0] === 1 ? batch.slice(0, 1) : batch;
    const values = new Float32Array(rows.length * feed.values.length);
    rows.forEach((item, i) => values.set(item[name].values, i * feed.values.length));
    return toTensor(type, values, scalar ? [] : [rows.length, ...feed.shape]);
  }

  async #readProfile(): Promise<void> {
    const folder = this.profile;
    if (!folder || this.native instanceof Staged) return;
    this.profile = undefined;
    this.native.endProfiling();
    this.operatorsOnCpu = await operatorsOnCpu(folder);
    await Deno.remove(folder, { recursive: true });
  }
}
