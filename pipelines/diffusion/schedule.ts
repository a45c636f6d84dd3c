import { CLEAN, interpolate, type Level, NoiseLevels } from "./noise-levels.ts";
import type { SchedulerConfig } from "./scheduler-config.ts";

export const SPACINGS = { model: "Model's own", karras: "Karras", ays: "Align Your Steps" } as const;
export type Spacing = keyof typeof SPACINGS;

/** diffusers' schedulers each lay out their steps a little differently; these are the differences. */
export interface ScheduleRule {
  /**
   * `fractional`: timesteps may fall between trained ones. `whole`: they are rounded. `strided`: rounded, and each
   * step covers the same number of them. `solver`: one more is laid out and the last dropped. `distilled`: LCM's.
   */
  grid: "fractional" | "whole" | "strided" | "solver" | "distilled";
  /** Set where the scheduler disregards the config's `timestep_spacing`. */
  timestepSpacing?: "linspace";
  /** Whether the scheduler takes Karras spacing without being asked: always, or when the config has it. */
  karras?: "always" | "configured";
  roundsKarrasTimesteps?: boolean;
  /** Whether the last step ends at the lowest trained level, not at a clean latent. */
  endsNoisy?: (config: SchedulerConfig) => boolean;
}

export interface Schedule {
  /** Where each step starts, then where the last one ends. */
  levels: Level[];
  trained: NoiseLevels;
  /** The timesteps that each step covers, on a `strided` grid. */
  stride?: number;
}

/** Sabour et al., 2024: the ten steps found for Stable Diffusion 1.5, and the end of the last. */
const ALIGNED_TIMESTEPS = [999, 850, 736, 645, 545, 455, 343, 233, 124, 24, 0];
const KARRAS_RHO = 7;

const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** As numpy rounds. */
function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 ? rounded - 1 : rounded;
}

function timesteps(rule: ScheduleRule, config: SchedulerConfig, total: number, steps: number): number[] {
  if (rule.grid === "distilled") {
    const taught = Math.max(config.original_inference_steps, steps);
    return range(steps).map((i) => (taught - Math.floor(i * (taught / steps))) * Math.floor(total / taught) - 1);
  }
  const usual = rule.grid === "whole" || rule.grid === "strided" ? "leading" : "linspace";
  const points = rule.grid === "solver" ? steps + 1 : steps;
  const descending = range(points).reverse().slice(0, steps);
  switch (rule.timestepSpacing ?? config.timestep_spacing ?? usual) {
    case "leading":
      return descending.map((i) => i * Math.floor(total / points) + config.steps_offset);
    case "linspace": {
      const exact = descending.map((i) => i * ((total - 1) / Math.max(points - 1, 1)));
      return exact.map(rule.grid === "fractional" ? Math.fround : roundHalfEven);
    }
    case "trailing": {
      // numpy derives the increment this way, and its rounding error decides the halves.
      const increment = (total - total / steps) - total;
      return range(steps).map((i) => roundHalfEven(total + i * increment) - 1);
    }
  }
}

function karrasLevels(trained: NoiseLevels, from: Level, to: Level, steps: number): Level[] {
  const roots = [from.sigma ** (1 / KARRAS_RHO), to.sigma ** (1 / KARRAS_RHO)];
  return range(steps).map((i) => trained.atSigma(interpolate(roots, i / Math.max(steps - 1, 1)) ** KARRAS_RHO));
}

function alignedLevels(trained: NoiseLevels, steps: number): Level[] {
  const logs = ALIGNED_TIMESTEPS.map((t) => Math.log(trained.atTimestep(t * (trained.count - 1) / 999).sigma));
  return range(steps).map((i) => trained.atSigma(Math.exp(interpolate(logs, i * (logs.length - 1) / steps))));
}

/** The spacing that "model" stands for with this scheduler and config. */
export function effectiveSpacing(rule: ScheduleRule, config: SchedulerConfig, spacing: Spacing): Spacing {
  const impliesKarras = rule.karras === "always" || (rule.karras === "configured" && config.use_karras_sigmas);
  return spacing === "model" && impliesKarras ? "karras" : spacing;
}

export function buildSchedule(rule: ScheduleRule, config: SchedulerConfig, steps: number, spacing: Spacing): Schedule {
  const trained = new NoiseLevels(config);
  const end = rule.endsNoisy?.(config) ? trained.lowest : CLEAN;
  const own = timesteps(rule, config, trained.count, steps).map((timestep) => trained.atTimestep(timestep));
  switch (effectiveSpacing(rule, config, spacing)) {
    case "model": {
      const stride = rule.grid === "strided" ? Math.floor(trained.count / steps) : undefined;
      return { levels: [...own, end], trained, stride };
    }
    case "ays":
      return { levels: [...alignedLevels(trained, steps), end], trained };
    case "karras": {
      const keepsOwnRange = rule.grid === "fractional" && rule.karras !== "always";
      const [from, to] = keepsOwnRange ? [own[0], own[steps - 1]] : [trained.highest, trained.lowest];
      const levels = karrasLevels(trained, from, to, steps)
        .map((level) => rule.roundsKarrasTimesteps ? { ...level, timestep: roundHalfEven(level.timestep) } : level);
      return { levels: [...levels, end], trained };
    }
  }
}

/** Finer than this, neighbouring steps of some schedulers fall on the same timestep. */
const FINEST_SCHEDULE = 200;

/**
 * A strength runs that share of the steps, the last ones. Where that is less than one step, a longer schedule is
 * planned, so that a one-step model too starts at about the noise that was asked for.
 */
export function planSteps(steps: number, strength = 1): { planned: number; skipped: number; run: number } {
  if (strength === 0) return { planned: steps, skipped: steps, run: 0 };
  const share = Math.floor(steps * strength);
  const planned = share > 0 ? steps : Math.min(Math.max(Math.round(1 / strength), steps, 2), FINEST_SCHEDULE);
  const run = Math.max(share, 1);
  return { planned, skipped: planned - run, run };
}
