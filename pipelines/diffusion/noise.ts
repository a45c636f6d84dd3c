// A picture's noise: which generator draws it, and how a variation bends its start.

import type { Encoded, Latent } from "./latents.ts";
import { philoxStream, torchStream } from "./other-generators.ts";
import { normalStream } from "./random.ts";

export const RNGS = {
  numpy: { label: "numpy (onnx-web)", stream: normalStream, infotext: undefined },
  torch: { label: "torch (ComfyUI, diffusers)", stream: torchStream, infotext: "CPU" },
  philox: { label: "Philox (AUTOMATIC1111)", stream: philoxStream, infotext: "NV" },
} as const;
export type Rng = keyof typeof RNGS;

/** By AUTOMATIC1111's names. "NV" is its imitation of the noise of NVIDIA's cards, which is its "GPU" on most machines. */
export const RNG_BY_SOURCE = { cpu: "torch", nv: "philox", gpu: "philox" } as const;

export interface Seeding {
  seed: number;
  rng?: Rng;
  variationSeed?: number;
  variationStrength?: number;
}

/** Blends along the sphere, with an angle for each column of each channel, as AUTOMATIC1111 does. */
export function sphericalBlend(from: Latent, to: Latent, share: number, [channels, rows, columns]: number[]): Latent {
  const blend = from.slice();
  for (let line = 0; line < channels * columns; line++) {
    const top = Math.floor(line / columns) * rows * columns + line % columns;
    const places = Array.from({ length: rows }, (_, row) => top + row * columns);
    const dot = (a: Latent, b: Latent): number => places.reduce((total, i) => total + a[i] * b[i], 0);
    const angle = Math.acos(dot(from, to) / Math.sqrt(dot(from, from) * dot(to, to)));
    // Two equal seeds have no angle between them.
    if (!(angle > 1e-6)) continue;
    const [kept, taken] = [1 - share, share].map((part) => Math.sin(part * angle) / Math.sin(angle));
    for (const i of places) blend[i] = kept * from[i] + taken * to[i];
  }
  return blend;
}

export interface Noise {
  /** The seed's next tensor. */
  next: () => Latent;
  /** The same, blended with the variation's. */
  start: () => Latent;
  /** The mean, or with torch a sample, as diffusers' pipelines take one from the picture's generator. */
  latentOf: (encoded: Encoded) => Latent;
}

/** `shape` is the latent's channels, rows and columns. */
export function noiseOf(
  { seed, rng = "numpy", variationSeed = 0, variationStrength }: Seeding,
  shape: number[],
): Noise {
  const length = shape.reduce((a, b) => a * b);
  const next = RNGS[rng].stream(seed).bind(null, length);
  const varied = (share: number): Latent =>
    sphericalBlend(next(), RNGS[rng].stream(variationSeed)(length), share, shape);
  return {
    next,
    start: () => variationStrength ? varied(variationStrength) : next(),
    latentOf: ({ latent, deviation }) =>
      rng === "torch" && deviation ? next().map((value, i) => latent[i] + deviation[i] * value) : latent,
  };
}
