import { formatBytes } from "../lib/text.ts";
import { budgetOf } from "../pipelines/engine/gpu/thrift.ts";
import { adapterLines, choiceHint, unheededNote } from "../pipelines/onnx/adapters/text.ts";
import { PLATFORMS, type ProbeResult } from "../pipelines/onnx/platforms.ts";
import type { Log } from "../studio/jobs/runner.ts";

/** The start-up log's lines on GPUs. `gpus` are the numbers of --gpus. */
export function logGpus(log: Log, probes: ProbeResult[], gpus?: number[], vramBytes?: number): void {
  const warn = (text: string): void => log(`Warning:   ${text}`, { level: "warning" });
  for (const probe of probes) {
    const { label } = PLATFORMS[probe.id];
    const say = (text: string): void => log(`${label}:`.padEnd(11) + text);
    for (const { adapter: { bytes }, state, text } of adapterLines(probe)) {
      if (state === "broken") warn(`${label}'s ${text}`);
      else say(text);
      if (state !== "used") continue;
      say(`Jobs are planned for ${formatBytes(vramBytes ?? budgetOf(bytes))} of its memory`);
      if (bytes && vramBytes && vramBytes > budgetOf(bytes)) {
        warn(
          `--vram-gb is above the usual ${
            formatBytes(budgetOf(bytes))
          }, and leaves little for the desktop and the driver`,
        );
      }
    }
    const hint = !gpus && choiceHint(probe);
    if (hint) say(hint);
  }
  const unheeded = unheededNote(probes, gpus);
  if (unheeded) warn(unheeded);
}
