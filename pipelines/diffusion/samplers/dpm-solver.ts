// DPM-Solver++ (Lu et al., 2022): exponential steps, with the clean guess extrapolated in log sigma.

import { type Latent, sum } from "../latents.ts";
import type { Level } from "../noise-levels.ts";
import { ancestralStep, type Sampling, shrinkNoise, type Steps, transitions } from "./sampler.ts";

/** Below this many steps a second-order last step is unstable. */
export const FEW_STEPS = 15;

/** The clean guess halfway through step `i`, from the guesses at its start and at the step before. */
export function extrapolated(denoised: Latent, previous: Latent, levels: Level[], i: number): Latent {
  const reach = Math.log(levels[i].sigma / levels[i + 1].sigma) / Math.log(levels[i - 1].sigma / levels[i].sigma) / 2;
  return sum([1 + reach, denoised], [-reach, previous]);
}

export const dpmMultistep = (x: Latent, sampling: Sampling): Steps => secondOrderMultistep(x, sampling, shrinkNoise);

/** `move` takes a latent from one sigma to the next, towards a clean guess. */
export async function* secondOrderMultistep(
  x: Latent,
  { levels, denoise, config, skipped }: Sampling,
  move: typeof shrinkNoise,
): Steps {
  const steps = levels.length - 1;
  const plainEnd = config.euler_at_final || levels[steps].sigma === 0 ||
    (config.lower_order_final !== false && skipped + steps < FEW_STEPS);
  let previous: Latent | undefined;
  for (const [from, to, i] of transitions(levels)) {
    const denoised = await denoise(x, from);
    const plain = plainEnd && i === steps - 1;
    const target = previous && !plain ? extrapolated(denoised, previous, levels, i) : denoised;
    x = move(x, target, from.sigma, to.sigma);
    previous = denoised;
    yield { x, denoised };
  }
}

/** Steps come in pairs: the second goes back to where the first began, with what the first has learnt. */
export async function* dpmSinglestep(x: Latent, { levels, denoise, config, skipped }: Sampling): Steps {
  const steps = levels.length - 1;
  const plainEnd = config.lower_order_final || levels[steps].sigma === 0;
  let pair = { x, denoised: x };
  for (const [from, to, i] of transitions(levels)) {
    const denoised = await denoise(x, from);
    if (i === 0 || (skipped + i) % 2 === 0 || (plainEnd && i === steps - 1)) {
      pair = { x, denoised };
      x = shrinkNoise(x, denoised, from.sigma, to.sigma);
    } else {
      const origin = levels[i - 1].sigma;
      const reach = Math.log(origin / to.sigma) / Math.log(origin / from.sigma) / 2;
      x = shrinkNoise(pair.x, sum([1 - reach, pair.denoised], [reach, denoised]), origin, to.sigma);
    }
    yield { x, denoised };
  }
}

export async function* dpmStochastic(x: Latent, { levels, denoise, noise, trained }: Sampling): Steps {
  for (const [from, to] of transitions(levels)) {
    let denoised = await denoise(x, from);
    if (to.sigma === 0) return yield { x: denoised, denoised };
    const middle = trained.atSigma(Math.sqrt(from.sigma * to.sigma));
    const early = noise();
    denoised = await denoise(ancestralStep(x, denoised, from.sigma, middle.sigma, early), middle);
    // Both draws lie on one Brownian path, so the whole step's noise contains that of its first half.
    const share = (from.sigma - middle.sigma) / (from.sigma - to.sigma);
    const whole = sum([Math.sqrt(share), early], [Math.sqrt(1 - share), noise()]);
    x = ancestralStep(x, denoised, from.sigma, to.sigma, whole);
    yield { x, denoised };
  }
}
