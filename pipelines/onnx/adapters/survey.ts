// Finds a platform's GPUs, probes those that may be used, and puts the fastest first.

import { type PlatformId, PLATFORMS, type ProbeResult } from "../platforms.ts";
import type { Adapter, ListedAdapter, TimedAdapter, UnusedAdapter } from "./adapter.ts";

export interface ProbeRequest {
  gpu?: number;
  timed?: boolean;
}

/** A probe of one GPU. `adapter` is what a platform that chooses its own has chosen. */
export type GpuProbe = ProbeResult & { adapter?: ListedAdapter; seconds?: number };

/** The two questions that drivers answer. */
export interface Drivers {
  /** Undefined when the list cannot be read. */
  list(id: PlatformId): Promise<ListedAdapter[] | undefined>;
  probe(id: PlatformId, request: ProbeRequest): Promise<GpuProbe>;
}

const MOST_UNLISTED = 8;
/** Times within this ratio are a tie, so that chance does not choose between equal cards. */
const TIE = 1.15;

const unnamed = (number: number): Adapter => ({ name: "Unknown model", number });

function withoutIds({ pci: _, ...adapter }: ListedAdapter): Adapter {
  return adapter;
}

/** A tie goes to the one with more memory of its own, and then to the lower number. */
function fastestFirst(adapters: TimedAdapter[]): TimedAdapter[] {
  const best = Math.min(...adapters.map(({ seconds = Infinity }) => seconds));
  const time = ({ seconds = Infinity }: TimedAdapter): number => seconds <= best * TIE ? 0 : seconds;
  // The card that drives the screen reports a little less than its twin.
  const gigabytes = ({ bytes = 0, shared }: Adapter): number => shared ? 0 : Math.round(bytes / 2 ** 30);
  return adapters.toSorted((a, b) => time(a) - time(b) || gigabytes(b) - gigabytes(a));
}

/** Without a list, the GPUs are the numbers before the first that fails. */
async function countUp(id: PlatformId, drivers: Drivers): Promise<GpuProbe[]> {
  const probes: GpuProbe[] = [];
  do probes.push(await drivers.probe(id, { gpu: probes.length })); while (
    probes.at(-1)?.works && probes.length < MOST_UNLISTED
  );
  return probes;
}

async function probeEach(id: PlatformId, drivers: Drivers, known: Adapter[], gpus: number[]): Promise<ProbeResult> {
  // Another GPU may be somebody else's, and is not touched.
  const chosen = known.filter(({ number }) => gpus.some((gpu) => gpu === number));
  const candidates = chosen.length ? chosen : known;
  const timed = gpus.length === 0 && candidates.length > 1;
  const probes = await Promise.all(candidates.map(({ number }) => drivers.probe(id, { gpu: number, timed })));

  const working: TimedAdapter[] = [];
  const unused: UnusedAdapter[] = [];
  for (const adapter of known) {
    const probe: GpuProbe | undefined = probes[candidates.indexOf(adapter)];
    if (probe?.works) working.push({ ...adapter, ...(timed && { seconds: probe.seconds }) });
    else unused.push({ ...adapter, ...(probe && { reason: probe.reason }) });
  }
  if (working.length === 0) return probes[0];
  const adapters = fastestFirst(working).map((adapter, i) => timed && i > 0 ? { ...adapter, spare: true } : adapter);
  return { id, works: true, emulated: false, adapters, ...(unused.length > 0 && { unused }) };
}

async function surveyNumbered(id: PlatformId, drivers: Drivers, gpus: number[]): Promise<ProbeResult> {
  const listed = await drivers.list(id);
  if (listed?.length) return await probeEach(id, drivers, listed.map(withoutIds), gpus);
  if (gpus.length) return await probeEach(id, drivers, [...new Set(gpus)].map(unnamed), gpus);
  const probes = await countUp(id, drivers);
  const found = probes.filter(({ works }) => works).map((_, number) => unnamed(number));
  if (found.length > 1) return await probeEach(id, drivers, found, gpus);
  return probes[0].works ? { ...probes[0], adapters: found } : probes[0];
}

/** WebGPU names its GPU, but only the system's list has that one's memory and driver. */
async function surveyUnnumbered(id: PlatformId, drivers: Drivers): Promise<ProbeResult> {
  const { adapter, ...probe } = await drivers.probe(id, {});
  if (!probe.works || !adapter) return probe;
  const { name, pci } = adapter;
  const listed = adapter.bytes ? [] : await drivers.list(id) ?? [];
  const alike = listed.filter((other) => pci && other.pci?.vendor === pci.vendor && other.pci.device === pci.device);
  // Cards of one chip come with different amounts of memory, and nothing says which of them was chosen.
  const [least = adapter] = alike.toSorted((a, b) => (a.bytes ?? 0) - (b.bytes ?? 0));
  const { number: _, ...found } = withoutIds(least);
  return { ...probe, adapters: [{ ...found, name }] };
}

/** `gpus` are the numbers of --gpus. */
export function surveyPlatform(id: PlatformId, drivers: Drivers, gpus: number[] = []): Promise<ProbeResult> {
  return PLATFORMS[id].numbered ? surveyNumbered(id, drivers, gpus) : surveyUnnumbered(id, drivers);
}
