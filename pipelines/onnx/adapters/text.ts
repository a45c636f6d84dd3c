// GPUs in words, for the log, `doctor` and the Models page.

import { formatBytes } from "../../../lib/text.ts";
import { PLATFORMS, type ProbeResult } from "../platforms.ts";
import type { Adapter, TimedAdapter, UnusedAdapter } from "./adapter.ts";

/** Such as "GPU 1, NVIDIA GeForce RTX 3060, 12.9 GB". */
export function adapterText({ name, number, bytes, shared }: Adapter): string {
  const memory = bytes && `${formatBytes(bytes)}${shared ? " of the machine's memory" : ""}`;
  return [number !== undefined && `GPU ${number}`, name, memory].filter(Boolean).join(", ");
}

function paceOf({ seconds }: TimedAdapter, fastest: TimedAdapter): string {
  if (!seconds || !fastest.seconds) return "could not be timed";
  const ratio = seconds / fastest.seconds;
  return ratio < 1.05 ? "as fast" : `takes ${ratio.toFixed(1)} times as long`;
}

export interface AdapterLine {
  adapter: Adapter;
  state: "used" | "spare" | "broken";
  text: string;
}

function unusedLine(adapter: UnusedAdapter): AdapterLine {
  const { reason } = adapter;
  if (reason) return { adapter, state: "broken", text: `${adapterText(adapter)}: does not work. ${reason}` };
  return { adapter, state: "spare", text: `${adapterText(adapter)}: not in --gpus` };
}

/** Each of a platform's GPUs, and whether jobs go to it. Those that they go to are first. */
export function adapterLines(probe: ProbeResult): AdapterLine[] {
  if (!probe.works) return [];
  const { adapters = [], unused = [] } = probe;
  const working = adapters.map((adapter): AdapterLine => {
    const text = adapterText(adapter);
    if (adapter.spare) return { adapter, state: "spare", text: `${text}: not used, ${paceOf(adapter, adapters[0])}` };
    return { adapter, state: "used", text: adapter.seconds && adapters.length > 1 ? `${text}: the fastest` : text };
  });
  return [...working, ...unused.map(unusedLine)];
}

/** How to choose otherwise, where there is a choice. */
export function choiceHint(probe: ProbeResult): string | undefined {
  const lines = adapterLines(probe).filter(({ state }) => state !== "broken");
  const spare = lines.find(({ state }) => state === "spare")?.adapter.number;
  if (spare === undefined) return undefined;
  const all = lines.map(({ adapter }) => Number(adapter.number)).sort((a, b) => a - b);
  return `To use another, start Easel with --gpus ${spare}. With --gpus ${all.join(",")}, each takes jobs of its own`;
}

/** Says so when --gpus was given, and no platform that works can follow it. */
export function unheededNote(probes: ProbeResult[], gpus: number[] = []): string | undefined {
  if (gpus.length === 0 || probes.some(({ id, works }) => works && PLATFORMS[id].numbered)) return undefined;
  return "--gpus has no effect: only CUDA and DirectML can be given a GPU, and neither works here";
}
