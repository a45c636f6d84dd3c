// DDIM and PNDM. As in diffusers, a step covers a fixed stride of timesteps, even where the next one starts elsewhere.

import { cleanLatent } from "../denoiser.ts";
import { type Latent, sum, type Term } from "../latents.ts";
import { type Level, spread } from "../noise-levels.ts";
import { type Sampling, shrinkNoise, type Steps, transitions } from "./sampler.ts";

/** Adams-Bashforth weights, newest output first, by how many outputs are known. */
const BLENDS = [[1], [3 / 2, -1 / 2], [23 / 12, -16 / 12, 5 / 12], [55 / 24, -59 / 24, 37 / 24, -9 / 24]];

function landing({ levels, trained, stride }: Sampling, step: number): Level {
  if (stride === undefined) return levels[step + 1];
  const timestep = levels[step].timestep - stride;
  return timestep < 0 ? levels[levels.length - 1] : trained.atTimestep(timestep);
}

/** Moves a unit-variance sample between levels along a network output. */
function transfer({ config }: Sampling, sample: Latent, output: Latent, from: Level, to: Level): Latent {
  const x = sum([spread(from), sample]);
  const denoised = cleanLatent(config.prediction_type, x, output, from);
  return sum([1 / spread(to), shrinkNoise(x, denoised, from.sigma, to.sigma)]);
}

/** Song et al., 2020, without added noise. */
export async function* ddim(x: Latent, sampling: Sampling): Steps {
  for (const [from, to, i] of transitions(sampling.levels)) {
    const denoised = await sampling.denoise(x, from);
    const landed = landing(sampling, i);
    x = sum([spread(to) / spread(landed), shrinkNoise(x, denoised, from.sigma, landed.sigma)]);
    yield { x, denoised };
  }
}

async function rungeKutta(
  sampling: Sampling,
  sample: Latent,
  first: Latent,
  i: number,
  stride: number,
): Promise<Latent> {
  const { network, trained, levels: { [i]: from, [i + 1]: to } } = sampling;
  const along = (output: Latent, level: Level): Latent => transfer(sampling, sample, output, from, level);
  const half = Math.floor(stride / 2);
  const middle = trained.atTimestep(to.timestep + half);
  const second = await network(along(first, trained.atTimestep(from.timestep - half)), middle.timestep);
  const third = await network(along(second, middle), middle.timestep);
  const fourth = await network(along(third, to), to.timestep);
  return along(sum([1 / 6, first], [1 / 3, second], [1 / 3, third], [1 / 6, fourth]), to);
}

async function improvedEuler(sampling: Sampling, sample: Latent, first: Latent): Promise<Latent> {
  const { network, trained, stride, levels: [from, to] } = sampling;
  const second = await network(transfer(sampling, sample, first, from, landing(sampling, 0)), to.timestep);
  const origin = stride === undefined ? from : trained.atTimestep(to.timestep + stride);
  return transfer(sampling, sample, sum([0.5, first], [0.5, second]), origin, to);
}

/** Liu et al., 2022: a multistep method over raw outputs, begun with steps that need no history. */
export async function* pndm(x: Latent, sampling: Sampling): Steps {
  const { levels, network, config, stride } = sampling;
  const steps = levels.length - 1;
  const startsWithRungeKutta = stride !== undefined && !config.skip_prk_steps && steps >= 4;
  let history: Latent[] = [];
  for (const [from, to, i] of transitions(levels)) {
    let sample = sum([1 / spread(from), x]);
    const output = await network(sample, from.timestep);
    const denoised = cleanLatent(config.prediction_type, x, output, from);
    history = [output, ...history.slice(0, 3)];
    if (startsWithRungeKutta && i < 3) {
      sample = await rungeKutta(sampling, sample, output, i, stride);
    } else if (i === 0 && steps > 1) {
      sample = await improvedEuler(sampling, sample, output);
    } else {
      const blend = sum(...BLENDS[history.length - 1].map((weight, age): Term => [weight, history[age]]));
      sample = transfer(sampling, sample, blend, from, landing(sampling, i));
    }
    x = sum([spread(to), sample]);
    yield { x, denoised };
  }
}
