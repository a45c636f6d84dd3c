// Classifier-free guidance: the prompt's prediction, pushed away from the negative prompt's.

import { type Latent, sum, type Term } from "./latents.ts";

/** What steers one call of the network. */
export interface Readings<Reading> {
  /** One, or one for each side of an AND. */
  parts: { reading: Reading; weight: number }[];
  negative?: Reading;
}

/** Negative + CFG × Σ weight × (part − negative). With no negative, the parts' weighted mean. */
export async function guided<Reading>(
  predict: (readings: Reading[]) => Promise<ArrayLike<number>[]>,
  { parts, negative }: Readings<Reading>,
  cfg: number,
): Promise<Latent> {
  const total = parts.reduce((total, { weight }) => total + weight, 0);
  const passes = negative
    ? [{ reading: negative, weight: 1 - cfg * total }, ...parts.map((part) => ({ ...part, weight: cfg * part.weight }))]
    : parts.map((part) => ({ ...part, weight: total ? part.weight / total : 1 / parts.length }));
  const outputs = await predict(passes.map(({ reading }) => reading));
  return sum(...passes.map(({ weight }, i): Term => [weight, outputs[i]]));
}
