// The noise levels that the steps visit, for each spacing.

import { betaQuantile } from "./beta-distribution.ts";
import { CLEAN, interpolate, type Level, NoiseLevels } from "./noise-levels.ts";
import type { SchedulerConfig } from "./scheduler-config.ts";

export const SPACINGS = {
  model: "Model's own",
  karras: "Karras",
  ays: "Align Your Steps",
  trailing: "SGM Uniform",
  exponential: "Exponential",
  simple: "Simple",
  beta: "Beta",
} as const;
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
  /** Whether the scheduler takes a curve of sigmas without being asked: always Karras's, or the one in the config. */
  karras?: "always" | "configured";
  /** A curve runs from the highest trained level to the lowest. On a fractional grid it otherwise keeps the grid's ends. */
  spansAllLevels?: boolean;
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
const BETA_SHAPE = 0.6;

/** The sigma that lies a share of the way from a high one to a low one. */
const CURVES = {
  karras: (high, low, share) => interpolate([high ** (1 / KARRAS_RHO), low ** (1 / KARRAS_RHO)], share) ** KARRAS_RHO,
  exponential: (high, low, share) => high * (low / high) ** share,
  // Lee et al., 2024, over sigmas as in diffusers and AUTOMATIC1111.
  beta: (high, low, share) => interpolate([high, low], betaQuantile(share, BETA_SHAPE)),
} satisfies Record<string, (high: number, low: number, share: number) => number>;

const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** As numpy rounds. */
function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 ? rounded - 1 : rounded;
}

function trailingTimesteps(total: number, steps: number): number[] {
  // numpy derives the increment this way, and its rounding error decides the halves.
  const increment = (total - total / steps) - total;
  return range(steps).map((i) => roundHalfEven(total + i * increment) - 1);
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
    case "trailing":
      return trailingTimesteps(total, steps);
  }
}

function curvedLevels(curve: keyof typeof CURVES, rule: ScheduleRule, trained: NoiseLevels, own: Level[]): Level[] {
  const last = own.length - 1;
  const keepsOwnEnds = rule.grid === "fractional" && !rule.spansAllLevels;
  const [from, to] = keepsOwnEnds ? [own[0], own[last]] : [trained.highest, trained.lowest];
  return own.map((_, i) => {
    const { sigma, timestep } = trained.atSigma(CURVES[curve](from.sigma, to.sigma, i / Math.max(last, 1)));
    if (curve === "karras") return { sigma, timestep: rule.roundsKarrasTimesteps ? roundHalfEven(timestep) : timestep };
    // diffusers' solvers cut off the fraction, and by its rounding the highest level falls just short of its timestep.
    return { sigma, timestep: rule.grid === "solver" ? Math.max(Math.floor(timestep - 1e-6), 0) : timestep };
  });
}

function alignedLevels(trained: NoiseLevels, steps: number): Level[] {
  const logs = ALIGNED_TIMESTEPS.map((t) => Math.log(trained.atTimestep(t * (trained.count - 1) / 999).sigma));
  return range(steps).map((i) => trained.atSigma(Math.exp(interpolate(logs, i * (logs.length - 1) / steps))));
}

/** The spacing that "model" stands for with this scheduler and config. */
export function effectiveSpacing(rule: ScheduleRule, config: SchedulerConfig, spacing: Spacing): Spacing {
  if (spacing !== "model" || !rule.karras) return spacing;
  if (rule.karras === "always" || config.use_karras_sigmas) return "karras";
  if (config.use_exponential_sigmas) return "exponential";
  return config.use_beta_sigmas ? "beta" : "model";
}

export function buildSchedule(rule: ScheduleRule, config: SchedulerConfig, steps: number, spacing: Spacing): Schedule {
  const trained = new NoiseLevels(config);
  const end = rule.endsNoisy?.(config) ? trained.lowest : CLEAN;
  const at = (timestep: number): Level => trained.atTimestep(timestep);
  const own = timesteps(rule, config, trained.count, steps).map(at);
  const stride = rule.grid === "strided" ? Math.floor(trained.count / steps) : undefined;
  const chosen = effectiveSpacing(rule, config, spacing);
  switch (chosen) {
    case "model":
      return { levels: [...own, end], trained, stride };
    case "trailing":
      return { levels: [...trailingTimesteps(trained.count, steps).map(at), end], trained, stride };
    case "simple": {
      const levels = range(steps).map((i) => at(trained.count - 1 - Math.floor(i * (trained.count / steps))));
      return { levels: [...levels, end], trained };
    }
    case "ays":
      return { levels: [...alignedLevels(trained, steps), end], trained };
    default:
      return { levels: [...curvedLevels(chosen, rule, trained, own), end], trained };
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
