// One of the runtime's sessions, with the options that suit its platform.

import { join } from "node:path";
import type { InferenceSession } from "onnxruntime-node";
import { removePatiently } from "../../lib/disk.ts";
import { makeScratchFolder } from "../../lib/scratch.ts";
import type { Tensors } from "./graph-prober.ts";
import { operatorsOnCpu } from "./placement.ts";
import { type PlatformId, providerOf } from "./platforms.ts";
import { DEVICE, ort, QUIET, run, THREADS } from "./runtime.ts";

export interface Opening {
  /** Where the external weights of a graph that is given as bytes lie. */
  folder?: string;
  /** The outputs to leave in the GPU's memory. Only WebGPU can. */
  onDevice?: string[];
  /** Fails, where the runtime would give a node to the CPU. */
  strict?: boolean;
}

const WEBGPU = {
  // By default, half-precision products are also summed in half precision.
  enableMatmulFp32Accumulation: true,
  // The default rounds sizes up, and takes a new buffer for each large value, of which many are then in flight.
  storageBufferCacheMode: "simple",
};

function optionsFor(platform: PlatformId, { folder, onDevice = [], strict }: Opening): InferenceSession.SessionOptions {
  const session = {
    ...(folder && { model_external_initializers_file_folder_path: folder }),
    ...(strict && platform !== "cpu" && { disable_cpu_ep_fallback: "1" }),
    // In CUDA's arena, which doubles as it grows, the weights would take up to twice their size.
    ...(platform === "cuda" && { use_device_allocator_for_initializers: "1" }),
  };
  return {
    ...QUIET,
    ...THREADS,
    executionProviders: [{ ...providerOf(platform, DEVICE.gpu), ...(platform === "webgpu" && WEBGPU) }],
    // DirectML forbids it, and elsewhere it holds a second copy of the working memory.
    enableMemPattern: false,
    enableCpuMemArena: false,
    extra: { session },
    ...(onDevice.length > 0 &&
      { preferredOutputLocation: Object.fromEntries(onDevice.map((name) => [name, "gpu-buffer" as const])) }),
  };
}

export class NativeSession {
  /** Operators that a GPU platform left to the CPU; known after the first run. */
  operatorsOnCpu: string[] = [];

  /** `profile` is the folder that the runtime writes the first run's profile to. */
  constructor(private readonly session: InferenceSession, private profile?: string) {}

  /** `model` is a file's path or its bytes. */
  static async open(model: string | Uint8Array, platform: PlatformId, opening: Opening = {}): Promise<NativeSession> {
    const isWatched = platform !== "cpu" && !opening.strict;
    const profile = isWatched ? await makeScratchFolder("profile") : undefined;
    const create = (graphOptimizationLevel: "all" | "basic"): Promise<InferenceSession> => {
      const options = {
        ...optionsFor(platform, opening),
        ...(profile && { enableProfiling: true, profileFilePrefix: join(profile, "run") }),
        graphOptimizationLevel,
      };
      // The two overloads of `create` do not add up to one that takes either.
      return typeof model === "string"
        ? ort.InferenceSession.create(model, options)
        : ort.InferenceSession.create(model, options);
    };
    try {
      // Operator fusion has broken float16 graphs in more than one release of the runtime.
      return new NativeSession(await create("all").catch(() => create("basic")), profile);
    } catch (error) {
      if (profile) await removePatiently(profile);
      throw error;
    }
  }

  get inputMetadata(): readonly InferenceSession.ValueMetadata[] {
    return this.session.inputMetadata;
  }

  get inputNames(): readonly string[] {
    return this.session.inputNames;
  }

  get outputNames(): readonly string[] {
    return this.session.outputNames;
  }

  run(feeds: Tensors, _epoch?: object, outputs?: readonly string[]): Promise<Tensors> {
    return run(this.session, feeds, outputs).finally(() => this.#readProfile());
  }

  async release(): Promise<void> {
    await this.#readProfile();
    await this.session.release();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.release();
  }

  async #readProfile(): Promise<void> {
    const folder = this.profile;
    if (!folder) return;
    this.profile = undefined;
    this.session.endProfiling();
    // A profile that a failed run cut short must not hide that failure.
    this.operatorsOnCpu = await operatorsOnCpu(folder).catch(() => []);
    await removePatiently(folder);
  }
}
