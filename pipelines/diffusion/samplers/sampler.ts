import type { Network } from "../denoiser.ts";
import { type Latent, sum } from "../latents.ts";
import type { Level } from "../noise-levels.ts";
import type { Schedule } from "../schedule.ts";
import type { SchedulerConfig } from "../scheduler-config.ts";

export interface Sampling extends Schedule {
  config: SchedulerConfig;
  denoise: (x: Latent, level: Level) => Promise<Latent>;
  network: Network;
  /** Fresh unit noise from the picture's seed. */
  noise: () => Latent;
  /** The steps of the whole schedule that come before `levels`, when sampling starts from a picture. */
  skipped: number;
}

export interface Step {
  x: Latent;
  /** The current guess at the clean latent, for previews. */
  denoised: Latent;
}

export type Steps = AsyncGenerator<Step, void>;

/** Takes `x` from the first level to the last, and yields once for each step. */
export type Sampler = (x: Latent, sampling: Sampling) => Steps;

export function transitions(levels: Level[]): [from: Level, to: Level, index: number][] {
  return levels.slice(1).map((to, index) => [levels[index], to, index]);
}

/** The first-order step that Euler, DDIM and DPM-Solver++ share: keep the clean guess, shrink the rest. */
export function shrinkNoise(x: Latent, denoised: Latent, from: number, to: number): Latent {
  return sum([to / from, x], [1 - to / from, denoised]);
}

/** The noise in `x`, which is also its derivative by sigma. */
export function slope(x: Latent, denoised: Latent, sigma: number): Latent {
  return sum([1 / sigma, x], [-1 / sigma, denoised]);
}

/** An ancestral step goes further, to `down`, then adds fresh noise of size `up` to arrive at `to`. */
export function ancestralSplit(from: number, to: number): { down: number; up: number } {
  const down = to * to / from;
  return { down, up: Math.sqrt(Math.max(to * to - down * down, 0)) };
}

export function ancestralStep(x: Latent, denoised: Latent, from: number, to: number, fresh: Latent): Latent {
  const { down, up } = ancestralSplit(from, to);
  return sum([1, shrinkNoise(x, denoised, from, down)], [up, fresh]);
}
