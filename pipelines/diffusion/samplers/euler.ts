// First-order samplers: one UNet call a step and no memory.

import { type Latent, sum } from "../latents.ts";
import { spread } from "../noise-levels.ts";
import { ancestralStep, type Sampling, shrinkNoise, type Steps, transitions } from "./sampler.ts";

export async function* euler(x: Latent, { levels, denoise }: Sampling): Steps {
  for (const [from, to] of transitions(levels)) {
    const denoised = await denoise(x, from);
    x = shrinkNoise(x, denoised, from.sigma, to.sigma);
    yield { x, denoised };
  }
}

/** Also DDPM (Ho et al., 2020), whose posterior is this same step. */
export async function* eulerAncestral(x: Latent, { levels, denoise, noise }: Sampling): Steps {
  for (const [from, to] of transitions(levels)) {
    const denoised = await denoise(x, from);
    x = ancestralStep(x, denoised, from.sigma, to.sigma, noise());
    yield { x, denoised };
  }
}

/** Multistep consistency sampling (Luo et al., 2023). */
export async function* latentConsistency(x: Latent, { levels, denoise, noise, config }: Sampling): Steps {
  const dataVariance = 0.25;
  for (const [from, to] of transitions(levels)) {
    const time = from.timestep * config.timestep_scaling;
    const total = time * time + dataVariance;
    const denoised = sum([time / Math.sqrt(total), await denoise(x, from)], [dataVariance / total / spread(from), x]);
    x = sum([1, denoised], [to.sigma, noise()]);
    yield { x, denoised };
  }
}
