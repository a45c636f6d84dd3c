/** One picture's latent, channels first. Doubles, because noise levels span six orders of magnitude. */
export type Latent = Float64Array;

/** A picture as a VAE reads it. */
export interface Encoded {
  /** The mean. */
  latent: Latent;
  /** Absent for an encoder that gives one latent, and not a distribution. */
  deviation?: Latent;
}

export const LATENT_CHANNELS = 4;
/** The noisy latent, the mask, and the latent of the masked picture. */
export const INPAINT_CHANNELS = 2 * LATENT_CHANNELS + 1;
/** Pixels along each side of one latent cell. */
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
