// A picture's sampler and schedule: by AUTOMATIC1111's names, and as Easel's nearest.

import { quote } from "../../../lib/field-types.ts";
import { type NamedSampler, nearestSampler, samplerNamed, spacingNamed } from "../../diffusion/sampler-names.ts";
import { SPACINGS } from "../../diffusion/schedule.ts";
import { SCHEDULERS } from "../../diffusion/schedulers.ts";
import type { Settings } from "./keys.ts";

/**
 * These spread Beta over the timesteps, where Easel, diffusers, AUTOMATIC1111 1.10 and the first Forge spread it over
 * the sigmas. The last three are the Versions of Forge's forks: Neo, Classic and reForge.
 */
const BETA_OVER_TIMESTEPS = /comfy|swarm|\bneo\b|\bclassic\b|rc-latest/i;
/** AUTOMATIC1111 tells these apart, and Easel takes the model's own for each. */
const PLAIN_SCHEDULES = new Map([["normal", "Normal"], ["ddim", "DDIM"], ["ddim_uniform", "DDIM"]]);

/** ComfyUI's nodes that write AUTOMATIC1111's format often keep its own names for the samplers. */
export const hasComfySampler = (settings: Settings): boolean =>
  /^(?!k_)[a-z\d]+(_|$)/.test(settings.get("Sampler") ?? "");

/** Names that Easel does not know stay as they are. */
export function withUsualSampler(settings: Settings): void {
  const [sampler, schedule = ""] = [samplerNamed(settings.get("Sampler") ?? ""), settings.get("Schedule type")];
  const spacing = /^(automatic)?$/i.test(schedule) ? sampler?.spacing : spacingNamed(schedule);
  if (sampler && (spacing || !sampler.spacing)) settings.set("Sampler", SCHEDULERS[sampler.scheduler].label);
  if (!spacing) return;
  const plain = PLAIN_SCHEDULES.get(schedule.toLowerCase()) ?? "Uniform";
  settings.set("Schedule type", spacing === "model" ? plain : SPACINGS[spacing]);
}

/** `notes` say what stands in for something that Easel lacks. */
export function samplingOf(settings: Settings): Partial<NamedSampler> & { notes: string[] } {
  const [name = "", schedule = ""] = [settings.get("Sampler"), settings.get("Schedule type")];
  const { scheduler, spacing: inName } = samplerNamed(name) ?? nearestSampler(name) ?? {};
  // A name such as "DPM++ 2M Karras" says more than "Automatic" does.
  const spacing = (/^automatic$/i.test(schedule) && inName) || (schedule ? spacingNamed(schedule, scheduler) : inName);
  const notes = scheduler && !samplerNamed(name)
    ? [`Easel has no ${quote(name)}, so ${SCHEDULERS[scheduler].label} stands in for it`]
    : [];
  if (spacing !== "beta" || !BETA_OVER_TIMESTEPS.test(`${settings.get("Tool")} ${settings.get("Version")}`)) {
    return { scheduler, spacing, notes };
  }
  notes.push("That program's Beta schedule is not Easel's, so Simple, which is nearer to it, stands in");
  return { scheduler, spacing: "simple", notes };
}
