// Which GPU a job goes to, given the probes and --gpus.

import { type PlatformId, PLATFORMS, type ProbeResult, type WorkingProbe } from "../platforms.ts";
import type { Adapter } from "./adapter.ts";
import { adapterText } from "./text.ts";

/** No system has two platforms that number their GPUs. */
function numberedOf(probes: ProbeResult[]): WorkingProbe | undefined {
  return probes.filter((probe) => probe.works).find(({ id, adapters }) => PLATFORMS[id].numbered && adapters);
}

/** Why `gpus` cannot be used, if it cannot. */
export function gpusFault(probes: ProbeResult[], gpus: number[] = []): string | undefined {
  const probe = numberedOf(probes);
  if (!probe) return undefined;
  const all = [...probe.adapters ?? [], ...probe.unused ?? []].sort((a, b) => Number(a.number) - Number(b.number));
  const missing = gpus.find((gpu) => !all.some(({ number }) => number === gpu));
  if (missing === undefined) return undefined;
  return `Cannot use ${missing} for --gpus: ${PLATFORMS[probe.id].label} has no GPU of that number. ` +
    `It has ${all.map(adapterText).join("; ")}. Choose from those, or leave --gpus out for the fastest`;
}

/** The numbers that get a worker each, or undefined for one worker on the fastest GPU. A broken GPU gets none. */
export function workingGpus(probes: ProbeResult[], gpus: number[] = []): number[] | undefined {
  const broken = numberedOf(probes)?.unused?.filter(({ reason }) => reason).map(({ number }) => number) ?? [];
  const working = [...new Set(gpus)].filter((gpu) => !broken.includes(gpu));
  return working.length ? working : undefined;
}

/** Where a platform's job runs, in the worker for `gpu`. */
export function placeOf(
  probes: ProbeResult[],
  platform: PlatformId,
  gpu?: number,
): { gpu?: number; adapter?: Adapter } {
  const adapters = probes.filter((probe) => probe.works).find(({ id }) => id === platform)?.adapters ?? [];
  const asked = PLATFORMS[platform].numbered ? gpu : undefined;
  const found = adapters.find(({ number }) => asked === undefined || number === asked);
  if (!found) return { gpu: asked };
  // Without what differs from one start to the next, it can be part of a key.
  const { seconds: _seconds, spare: _spare, ...adapter } = found;
  return { gpu: adapter.number, adapter };
}
