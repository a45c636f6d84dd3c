import type { Size } from "../image/geometry.ts";

/** One picture's latent, channels first. Doubles, because noise levels span six orders of magnitude. */
export type Latent = Float64Array;

/** A picture as a VAE reads it. */
export interface Encoded {
  /** The mean. */
  latent: Latent;
  /** Absent for an encoder that gives one latent, and not a distribution. */
  deviation?: Latent;
}

export interface LatentFormat {
  channels: number;
  /** Pixels along each side of one latent cell. It must divide 64. */
  cell: number;
  /** For red, green and blue in -1..1: how much of it each channel stands for, and then what there is at zero. */
  colours: number[][];
}

/** Channels, rows and columns. */
export const latentShape = (
  { width, height }: Size,
  { channels, cell }: LatentFormat,
): number[] => [channels, height / cell, width / cell];

/** The usual `cell`. */
export const LATENT_SCALE = 8;

export type Term = readonly [weight: number, values: ArrayLike<number>];

/** The weighted sum of equally long arrays. Every sampler's arithmetic is this one operation. */
export function sum(...terms: Term[]): Latent {
  const result = new Float64Array(terms[0][1].length);
  for (const [weight, values] of terms) {
    for (let i = 0; i < result.length; i++) result[i] += weight * values[i];
  }
  return result;
}
