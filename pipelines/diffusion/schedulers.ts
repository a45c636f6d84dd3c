// The table of schedulers: each is a sampler, with the way that it lays out its steps.

import { denoiser, type Network } from "./denoiser.ts";
import { type Encoded, type Latent, sum } from "./latents.ts";
import { spread } from "./noise-levels.ts";
import { dpmMultistep, dpmSinglestep, dpmStochastic } from "./samplers/dpm-solver.ts";
import { dpmMultistepSde, dpmSinglestepAncestral, dpmThirdOrderSde } from "./samplers/dpm-solver-sde.ts";
import { euler, eulerAncestral, latentConsistency } from "./samplers/euler.ts";
import { deis, linearMultistep, uniPc } from "./samplers/multistep.ts";
import type { Sampler, Steps } from "./samplers/sampler.ts";
import { dpm2, dpm2Ancestral, heun, karrasStochastic } from "./samplers/second-order.ts";
import { ddim, pndm } from "./samplers/strided.ts";
import { buildSchedule, planSteps, type ScheduleRule, type Spacing } from "./schedule.ts";
import type { SchedulerConfig } from "./scheduler-config.ts";

export interface Scheduler extends ScheduleRule {
  /** AUTOMATIC1111's name, where it has one. */
  label: string;
  sampler: Sampler;
  /** It extrapolates from four earlier calls, and so magnifies any randomness in the network. */
  needsSteadyNetwork?: boolean;
  /** It calls the network twice a step. */
  callsTwice?: boolean;
  /** Where `fast` needs more steps than usual before it may skip any of the network. */
  fewestStepsToSkip?: number;
}

const endsAsConfigured = (config: SchedulerConfig): boolean => config.final_sigmas_type === "sigma_min";
const CONTINUOUS = { grid: "fractional", karras: "configured" } as const;
const TWO_CALLS = { ...CONTINUOUS, callsTwice: true } as const;
/** These extrapolate across fresh noise, which reused features know nothing of. */
const NOISY = { fewestStepsToSkip: 20 } as const;
const SOLVER = {
  grid: "solver",
  karras: "configured",
  roundsKarrasTimesteps: true,
  endsNoisy: endsAsConfigured,
} as const;

const TABLE = {
  "ddim": { label: "DDIM", sampler: ddim, grid: "strided", endsNoisy: (config) => config.set_alpha_to_one === false },
  "ddpm": { label: "DDPM", sampler: eulerAncestral, grid: "whole" },
  "deis-multi": { label: "DEIS", sampler: deis, ...SOLVER, endsNoisy: () => true },
  "dpm-2m-sde": { label: "DPM++ 2M SDE", sampler: dpmMultistepSde, ...SOLVER, ...NOISY },
  "dpm-2s-a": { label: "DPM++ 2S a", sampler: dpmSinglestepAncestral, ...TWO_CALLS, ...NOISY, spansAllLevels: true },
  "dpm-3m-sde": { label: "DPM++ 3M SDE", sampler: dpmThirdOrderSde, ...CONTINUOUS, ...NOISY, spansAllLevels: true },
  "dpm-multi": { label: "DPM++ 2M", sampler: dpmMultistep, ...SOLVER },
  "dpm-sde": { label: "DPM++ SDE", sampler: dpmStochastic, ...TWO_CALLS, ...NOISY },
  "dpm-single": { label: "DPM++ 2S", sampler: dpmSinglestep, ...SOLVER, timestepSpacing: "linspace" },
  "euler": { label: "Euler", sampler: euler, ...CONTINUOUS, endsNoisy: endsAsConfigured },
  "euler-a": { label: "Euler a", sampler: eulerAncestral, grid: "fractional" },
  "heun": { label: "Heun", sampler: heun, ...TWO_CALLS },
  "k-dpm-2": { label: "DPM2", sampler: dpm2, ...TWO_CALLS, roundsKarrasTimesteps: true },
  "k-dpm-2-a": { label: "DPM2 a", sampler: dpm2Ancestral, ...TWO_CALLS, roundsKarrasTimesteps: true },
  "karras-ve": { label: "Karras VE", sampler: karrasStochastic, ...TWO_CALLS, karras: "always", spansAllLevels: true },
  "lcm": { label: "LCM", sampler: latentConsistency, grid: "distilled" },
  "lms-discrete": { label: "LMS", sampler: linearMultistep, needsSteadyNetwork: true, ...CONTINUOUS },
  "pndm": {
    label: "PLMS",
    sampler: pndm,
    needsSteadyNetwork: true,
    grid: "strided",
    endsNoisy: (config) => !config.set_alpha_to_one,
  },
  "unipc-multi": { label: "UniPC", sampler: uniPc, ...SOLVER },
} satisfies Record<string, Scheduler>;

export type SchedulerId = keyof typeof TABLE;
export const SCHEDULERS: Record<SchedulerId, Scheduler> = TABLE;
export const SCHEDULER_IDS = Object.keys(TABLE) as SchedulerId[];

export interface SampleOptions {
  scheduler: SchedulerId;
  spacing: Spacing;
  steps: number;
}

/** Beta spacing is even in sigma, so a model that starts from more noise than usual has its last steps far apart. */
export function endsAbruptly({ scheduler, spacing, steps }: SampleOptions, config: SchedulerConfig): boolean {
  if (spacing !== "beta" || steps < 2) return false;
  return buildSchedule(SCHEDULERS[scheduler], config, steps, spacing).levels[steps - 2].sigma > 0.5;
}

/** A picture to begin from, and how much of it to replace: above 0, and at most 1. */
export interface Start extends Encoded {
  strength: number;
}

/** Turns noise, or a noised picture, into a latent, yielding each step. The last step's `x` is the result. */
export async function* sample(
  network: Network,
  config: SchedulerConfig,
  noise: () => Latent,
  options: SampleOptions,
  start?: Start,
  firstNoise: Latent = noise(),
): Steps {
  const scheduler = SCHEDULERS[options.scheduler];
  const { planned, skipped } = planSteps(options.steps, start?.strength);
  const schedule = buildSchedule(scheduler, config, planned, options.spacing);
  const levels = schedule.levels.slice(skipped);
  // diffusers keeps some schedulers' latents at unit variance, and those begin and end in that scale.
  const unitVariance = scheduler.grid !== "fractional";
  const leads = config.timestep_spacing === "leading" && options.spacing !== "trailing" && options.spacing !== "simple";
  const noiseScale = unitVariance || leads ? spread(levels[0]) : levels[0].sigma;
  const first = start ? sum([1, start.latent], [levels[0].sigma, firstNoise]) : sum([noiseScale, firstNoise]);
  const denoise = denoiser(network, config.prediction_type);
  const steps = scheduler.sampler(first, { ...schedule, levels, skipped, config, network, noise, denoise });
  let arrived = 0;
  for await (const { x, denoised } of steps) {
    yield { x: unitVariance ? sum([1 / spread(levels[++arrived]), x]) : x, denoised };
  }
}
