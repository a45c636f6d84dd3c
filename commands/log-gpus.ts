import { adapterLines, choiceHint, unheededNote } from "../pipelines/onnx/adapters/text.ts";
import { PLATFORMS, type ProbeResult } from "../pipelines/onnx/platforms.ts";
import type { Log } from "../studio/jobs/runner.ts";

/** The start-up log's lines on GPUs. `gpus` are the numbers of --gpus. */
export function logGpus(log: Log, probes: ProbeResult[], gpus?: number[]): void {
  const warn = (text: string): void => log(`Warning:   ${text}`, { level: "warning" });
  for (const probe of probes) {
    const { label } = PLATFORMS[probe.id];
    const say = (text: string): void => log(`${label}:`.padEnd(11) + text);
    for (const { state, text } of adapterLines(probe)) {
      if (state === "broken") warn(`${label}'s ${text}`);
      else say(text);
    }
    const hint = !gpus && choiceHint(probe);
    if (hint) say(hint);
  }
  const unheeded = unheededNote(probes, gpus);
  if (unheeded) warn(unheeded);
}
