// Samplers that fit a curve through earlier steps, and so reach a higher order with one UNet call a step.

import { type Latent, sum, type Term } from "../latents.ts";
import { extrapolated, FEW_STEPS } from "./dpm-solver.ts";
import { type Sampling, shrinkNoise, slope, type Steps, transitions } from "./sampler.ts";

/** Linear multistep of order 4. */
export async function* linearMultistep(x: Latent, { levels, denoise }: Sampling): Steps {
  let history: { sigma: number; noise: Latent }[] = [];
  for (const [from, to] of transitions(levels)) {
    const denoised = await denoise(x, from);
    history = [{ sigma: from.sigma, noise: slope(x, denoised, from.sigma) }, ...history.slice(0, 3)];
    const terms = history.map((point): Term => {
      const basis = (sigma: number): number =>
        history.reduce(
          (value, other) => other === point ? value : value * (sigma - other.sigma) / (point.sigma - other.sigma),
          1,
        );
      // Simpson's rule is exact for a cubic.
      const mean = (basis(from.sigma) + 4 * basis((from.sigma + to.sigma) / 2) + basis(to.sigma)) / 6;
      return [mean * (to.sigma - from.sigma), point.noise];
    });
    x = sum([1, x], ...terms);
    yield { x, denoised };
  }
}

/** DEIS (Zhang and Chen, 2022): the noise is taken to be linear in log sigma. */
export async function* deis(x: Latent, { levels, denoise, config, skipped }: Sampling): Steps {
  const steps = levels.length - 1;
  const plainEnd = config.lower_order_final !== false && skipped + steps < FEW_STEPS;
  let previous: Latent | undefined;
  for (const [from, to, i] of transitions(levels)) {
    const denoised = await denoise(x, from);
    const noise = slope(x, denoised, from.sigma);
    x = shrinkNoise(x, denoised, from.sigma, to.sigma);
    if (previous && !(plainEnd && i === steps - 1)) {
      const area = to.sigma * Math.log(to.sigma / from.sigma) - (to.sigma - from.sigma);
      const weight = area / Math.log(levels[i - 1].sigma / from.sigma);
      x = sum([1, x], [weight, previous], [-weight, noise]);
    }
    previous = noise;
    yield { x, denoised };
  }
}

interface Visit {
  x: Latent;
  denoised: Latent;
  sigma: number;
}

/** UniPC's clean guess for a step from `last` to `sigma`, now that the guess at its end is known. */
function correctedGuess(arrived: Latent, sigma: number, last: Visit, before?: Visit): Latent {
  if (!before) return sum([0.5, last.denoised], [0.5, arrived]);
  const h = Math.log(last.sigma / sigma);
  const ratio = Math.log(last.sigma / before.sigma) / h;
  const decay = Math.expm1(-h);
  const first = -decay / h - 1;
  const second = -first / h - 0.5;
  const back = (first - 2 * second) / decay / (1 - ratio);
  const ahead = first / decay - back;
  return sum([1 - back / ratio - ahead, last.denoised], [back / ratio, before.denoised], [ahead, arrived]);
}

/** UniPC (Zhao et al., 2023), order 2 with B(h) = e^h - 1: each UNet call also corrects the step that led to it. */
export async function* uniPc(x: Latent, { levels, denoise, config }: Sampling): Steps {
  const steps = levels.length - 1;
  const plainEnd = config.lower_order_final !== false || levels[steps].sigma === 0;
  let last: Visit | undefined, before: Visit | undefined;
  for (const [from, to, i] of transitions(levels)) {
    const denoised = await denoise(x, from);
    if (last) x = shrinkNoise(last.x, correctedGuess(denoised, from.sigma, last, before), last.sigma, from.sigma);
    [before, last] = [last, { x, denoised, sigma: from.sigma }];
    const plain = plainEnd && i === steps - 1;
    const target = before && !plain ? extrapolated(denoised, before.denoised, levels, i) : denoised;
    x = shrinkNoise(x, target, from.sigma, to.sigma);
    yield { x, denoised };
  }
}
