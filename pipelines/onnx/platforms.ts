import type { TimedAdapter, UnusedAdapter } from "./adapters/adapter.ts";

export interface Platform {
  label: string;
  /** ONNX Runtime's name for it. */
  provider: string;
  /** Where onnxruntime-node ships it. */
  systems: (typeof Deno.build.os)[];
  /** Whether onnxruntime-node lets it be given a GPU's number. */
  numbered?: boolean;
  /** What someone should know before choosing it. */
  caveat?: string;
}

const CORE_ML_CAVEAT = "Auto never takes it. It is only worth a try for many pictures of one size: " +
  "it compiles the model again for each size, and leaves what it cannot run to the CPU. WebGPU is the way to use a Mac's GPU";

/** From the runtime's coreml_provider_factory.h. Only an ML Program has half precision and the norm layers. */
const CORE_ML = { staticShapes: 0x8, mlProgram: 0x10, cpuAndGpu: 0x20 };

/** Best first, given real hardware. */
const TABLE = {
  cuda: { label: "CUDA", provider: "cuda", systems: ["linux"], numbered: true },
  directml: { label: "DirectML", provider: "dml", systems: ["windows"], numbered: true },
  webgpu: { label: "WebGPU", provider: "webgpu", systems: ["linux", "windows", "darwin"] },
  cpu: { label: "CPU", provider: "cpu", systems: ["linux", "windows", "darwin"] },
  coreml: { label: "Core ML", provider: "coreml", systems: ["darwin"], caveat: CORE_ML_CAVEAT },
} satisfies Record<string, Platform>;

export type PlatformId = keyof typeof TABLE;
export const PLATFORMS: Record<PlatformId, Platform> = TABLE;
export const PLATFORM_IDS = Object.keys(TABLE) as PlatformId[];

export interface WorkingProbe {
  id: PlatformId;
  works: true;
  /** A GPU imitated by the CPU, and far slower than it. */
  emulated: boolean;
  /** The GPUs that it works on, fastest first. */
  adapters?: TimedAdapter[];
  /** Its other GPUs. */
  unused?: UnusedAdapter[];
}

export type ProbeResult = WorkingProbe | { id: PlatformId; works: false; reason: string };

/** The platforms that passed their probe, the one to prefer first. */
export function usablePlatforms(probes: ProbeResult[]): PlatformId[] {
  return probes.filter((probe) => probe.works)
    .sort((a, b) => Number(a.emulated) - Number(b.emulated) || PLATFORM_IDS.indexOf(a.id) - PLATFORM_IDS.indexOf(b.id))
    .map((probe) => probe.id);
}

export type Device = "cpu" | "gpu";

/** The GPU platforms share the GPUs, and so one queue. */
export function deviceOf(platform: PlatformId): Device {
  return platform === "cpu" ? "cpu" : "gpu";
}

/** Whether the worker for `gpu` takes a platform's jobs. One that chooses its own GPU must not run two at once. */
export function runsOn(platform: PlatformId, gpu?: number, gpus: number[] = []): boolean {
  return gpu === undefined || gpu === gpus[0] || PLATFORMS[platform].numbered === true;
}

/** The runtime's `executionProviders` entry. */
export function providerOf(
  platform: PlatformId,
  gpu?: number,
): { name: string; deviceId?: number; coreMlFlags?: number } {
  const { provider: name, numbered } = PLATFORMS[platform];
  if (platform === "coreml") return { name, coreMlFlags: CORE_ML.staticShapes | CORE_ML.mlProgram | CORE_ML.cpuAndGpu };
  return numbered && gpu !== undefined ? { name, deviceId: gpu } : { name };
}
