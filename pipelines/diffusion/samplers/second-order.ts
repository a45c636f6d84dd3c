// Samplers that call the UNet twice a step, after Karras et al., 2022.

import { type Latent, sum } from "../latents.ts";
import type { Level } from "../noise-levels.ts";
import { ancestralSplit, type Sampling, shrinkNoise, slope, type Step, type Steps, transitions } from "./sampler.ts";

/** The paper's settings for its stochastic sampler, as diffusers has them. */
const CHURN = { amount: 80, minSigma: 0.05, maxSigma: 50, noise: 1.007 };

async function heunStep(x: Latent, from: Level, to: Level, { denoise }: Sampling): Promise<Step> {
  const denoised = await denoise(x, from);
  const trial = shrinkNoise(x, denoised, from.sigma, to.sigma);
  if (to.sigma === 0) return { x: trial, denoised };
  const half = (to.sigma - from.sigma) / 2;
  const arriving = slope(trial, await denoise(trial, to), to.sigma);
  return { x: sum([1, x], [half, slope(x, denoised, from.sigma)], [half, arriving]), denoised };
}

async function midpointStep(x: Latent, from: Level, to: number, { denoise, trained }: Sampling): Promise<Step> {
  const denoised = await denoise(x, from);
  if (to === 0) return { x: denoised, denoised };
  const middle = trained.atSigma(Math.sqrt(from.sigma * to));
  const trial = shrinkNoise(x, denoised, from.sigma, middle.sigma);
  return { x: sum([1, x], [to - from.sigma, slope(trial, await denoise(trial, middle), middle.sigma)]), denoised };
}

export async function* heun(x: Latent, sampling: Sampling): Steps {
  for (const [from, to] of transitions(sampling.levels)) {
    const step = await heunStep(x, from, to, sampling);
    x = step.x;
    yield step;
  }
}

/** Algorithm 2 of the paper: add noise, then take a Heun step. It never goes above the model's highest level. */
export async function* karrasStochastic(x: Latent, sampling: Sampling): Steps {
  const { levels, trained, noise, skipped } = sampling;
  const growth = Math.min(1 + CHURN.amount / (skipped + levels.length - 1), Math.SQRT2);
  const maxSigma = Math.min(CHURN.maxSigma, trained.highest.sigma / growth);
  for (const [from, to] of transitions(levels)) {
    const raised = from.sigma >= CHURN.minSigma && from.sigma <= maxSigma ? trained.atSigma(from.sigma * growth) : from;
    const added = CHURN.noise * Math.sqrt(raised.sigma ** 2 - from.sigma ** 2);
    const step = await heunStep(sum([1, x], [added, noise()]), raised, to, sampling);
    x = step.x;
    yield step;
  }
}

export async function* dpm2(x: Latent, sampling: Sampling): Steps {
  for (const [from, to] of transitions(sampling.levels)) {
    const step = await midpointStep(x, from, to.sigma, sampling);
    x = step.x;
    yield step;
  }
}

export async function* dpm2Ancestral(x: Latent, sampling: Sampling): Steps {
  for (const [from, to] of transitions(sampling.levels)) {
    const { down, up } = ancestralSplit(from.sigma, to.sigma);
    const step = await midpointStep(x, from, down, sampling);
    x = sum([1, step.x], [up, sampling.noise()]);
    yield { x, denoised: step.denoised };
  }
}
