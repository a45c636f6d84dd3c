// Schedulers and spacings by the names that AUTOMATIC1111, onnx-web and Easel write.

import type { Spacing } from "./schedule.ts";
import { SCHEDULER_IDS, type SchedulerId, SCHEDULERS } from "./schedulers.ts";

const plain = (name: string): string => name.trim().toLowerCase().replaceAll("_", " ");

const SPACING_NAMES = new Map<string, Spacing>([
  ["uniform", "model"],
  ["normal", "model"],
  ["model", "model"],
  ["karras", "karras"],
  ["align your steps", "ays"],
  ["ays", "ays"],
]);
/** Where AUTOMATIC1111's "Automatic" means Karras. */
const KARRAS_BY_DEFAULT: SchedulerId[] = ["dpm-multi", "dpm-sde", "dpm-single", "k-dpm-2", "k-dpm-2-a"];

/** Older versions of AUTOMATIC1111 put the spacing into the name, as in "DPM++ 2M Karras". */
export function samplerNamed(name: string): { scheduler: SchedulerId; spacing?: Spacing } | undefined {
  const full = plain(name).replace(/^k (?=euler|heun|lms)/, "");
  const bare = full.replace(/ karras$/, "");
  const scheduler = SCHEDULER_IDS.find((id) => id === bare || plain(SCHEDULERS[id].label) === bare);
  return scheduler && { scheduler, ...(bare !== full && { spacing: "karras" }) };
}

export function spacingNamed(name: string, scheduler?: SchedulerId): Spacing | undefined {
  if (plain(name) !== "automatic") return SPACING_NAMES.get(plain(name));
  return scheduler && KARRAS_BY_DEFAULT.includes(scheduler) ? "karras" : "model";
}
