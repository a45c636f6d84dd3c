import { type Latent, sum } from "./latents.ts";
import { type Level, spread } from "./noise-levels.ts";
import type { Prediction } from "./scheduler-config.ts";

/** A guided UNet: its raw output for a unit-variance latent. */
export type Network = (sample: Latent, timestep: number) => Promise<Latent>;

/** The clean latent that a network's output implies for the noisy latent `x`. */
export function cleanLatent(prediction: Prediction, x: Latent, output: Latent, level: Level): Latent {
  switch (prediction) {
    case "epsilon":
      return sum([1, x], [-level.sigma, output]);
    case "v_prediction":
      return sum([1 / spread(level) ** 2, x], [-level.sigma / spread(level), output]);
    case "sample":
      return output;
  }
}

/** The output that would imply this clean latent. */
export function outputFor(prediction: Prediction, x: Latent, clean: Latent, level: Level): Latent {
  switch (prediction) {
    case "epsilon":
      return sum([1 / level.sigma, x], [-1 / level.sigma, clean]);
    case "v_prediction":
      return sum([1 / spread(level) / level.sigma, x], [-spread(level) / level.sigma, clean]);
    case "sample":
      return clean;
  }
}

/** Presents any network as one kind of thing, so that samplers need not know what it predicts. */
export function denoiser(network: Network, prediction: Prediction): (x: Latent, level: Level) => Promise<Latent> {
  return async (x, level) => {
    const output = await network(sum([1 / spread(level), x]), level.timestep);
    return cleanLatent(prediction, x, output, level);
  };
}

/**
 * For a model that does not say what it predicts. At the last timestep the input is almost all noise, so a network
 * that predicts noise echoes it, and one that predicts velocity does not.
 */
export async function detectPrediction(network: Network, noise: Latent): Promise<Prediction> {
  const output = await network(noise, 999);
  const dot = (a: Latent, b: Latent): number => a.reduce((total, value, i) => total + value * b[i], 0);
  return dot(output, noise) > 0.5 * dot(noise, noise) ? "epsilon" : "v_prediction";
}
