// Forms of DPM-Solver++ that add fresh noise at each step.

import { type Latent, sum } from "../latents.ts";
import { secondOrderMultistep } from "./dpm-solver.ts";
import { ancestralSplit, ancestralStep, type Sampling, shrinkNoise, type Steps, transitions } from "./sampler.ts";

/** DPM++ 2M SDE. */
export function dpmMultistepSde(start: Latent, sampling: Sampling): Steps {
  return secondOrderMultistep(
    start,
    sampling,
    (x, target, from, to) => ancestralStep(x, target, from, to, sampling.noise()),
  );
}

/** How the clean guess changed over one step, for each unit of log sigma, and the step's length in those units. */
interface Change {
  rate: Latent;
  length: number;
}

/** What the guess's trend, and its curvature once two changes are known, add to a step of length `h`. */
function trend(h: number, last: Change, before?: Change): Latent {
  const first = Math.expm1(-2 * h) / (2 * h) + 1;
  if (!before) return sum([first * h, last.rate]);
  const second = first / (2 * h) - 0.5;
  const bend = h * (first * last.length - second * h) / (last.length + before.length);
  return sum([first * h + bend, last.rate], [-bend, before.rate]);
}

/** DPM++ 3M SDE, as k-diffusion has it. diffusers' third order has a wrong sign in its last term. */
export async function* dpmThirdOrderSde(x: Latent, { levels, denoise, noise }: Sampling): Steps {
  let previous: Latent | undefined, last: Change | undefined, before: Change | undefined;
  for (const [from, to, i] of transitions(levels)) {
    const denoised = await denoise(x, from);
    if (to.sigma === 0) return yield { x: denoised, denoised };
    x = ancestralStep(x, denoised, from.sigma, to.sigma, noise());
    if (previous) {
      const length = Math.log(levels[i - 1].sigma / from.sigma);
      [before, last] = [last, { rate: sum([1 / length, denoised], [-1 / length, previous]), length }];
      x = sum([1, x], [1, trend(Math.log(from.sigma / to.sigma), last, before)]);
    }
    previous = denoised;
    yield { x, denoised };
  }
}

/** DPM++ 2S a. */
export async function* dpmSinglestepAncestral(x: Latent, { levels, denoise, noise, trained }: Sampling): Steps {
  for (const [from, to] of transitions(levels)) {
    let denoised = await denoise(x, from);
    if (to.sigma === 0) return yield { x: denoised, denoised };
    // Halfway, in log sigma, to where the step goes before its noise is added.
    const middle = trained.atSigma(Math.sqrt(from.sigma * ancestralSplit(from.sigma, to.sigma).down));
    denoised = await denoise(shrinkNoise(x, denoised, from.sigma, middle.sigma), middle);
    x = ancestralStep(x, denoised, from.sigma, to.sigma, noise());
    yield { x, denoised };
  }
}
