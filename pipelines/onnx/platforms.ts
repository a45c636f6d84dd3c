import type { TimedAdapter } from "./adapters/adapter.ts";

export interface Platform {
  label: string;
  /** ONNX Runtime's name for it. */
  provider: string;
  /** Where onnxruntime-node ships it. */
  systems: (typeof Deno.build.os)[];
  /** Whether onnxruntime-node lets it be given a GPU's number. */
  numbered?: boolean;
}

/** Best first, given real hardware. */
const TABLE = {
  cuda: { label: "CUDA", provider: "cuda", systems: ["linux"], numbered: true },
  directml: { label: "DirectML", provider: "dml", systems: ["windows"], numbered: true },
  webgpu: { label: "WebGPU", provider: "webgpu", systems: ["linux", "windows", "darwin"] },
  coreml: { label: "Core ML", provider: "coreml", systems: ["darwin"] },
  cpu: { label: "CPU", provider: "cpu", systems: ["linux", "windows", "darwin"] },
} satisfies Record<string, Platform>;

export type PlatformId = keyof typeof TABLE;
export const PLATFORMS: Record<PlatformId, Platform> = TABLE;
export const PLATFORM_IDS = Object.keys(TABLE) as PlatformId[];

export type ProbeResult =
  | {
    id: PlatformId;
    works: true;
    /** A GPU imitated by the CPU, and far slower than it. */
    emulated: boolean;
    /** The GPUs that it works on, fastest first. */
    adapters?: TimedAdapter[];
  }
  | { id: PlatformId; works: false; reason: string };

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
export function providerOf(platform: PlatformId, gpu?: number): { name: string; deviceId?: number } {
  const { provider: name, numbered } = PLATFORMS[platform];
  return numbered && gpu !== undefined ? { name, deviceId: gpu } : { name };
}
