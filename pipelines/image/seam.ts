import type { Image } from "imagescript";

const RELAXATIONS = 6;
export const REACH_PIXELS = 64;

/**
 * Continues the known values smoothly into the other places, in place, fading to zero about `reach` places away. Each
 * becomes about the mean of its neighbours, first on a coarse grid and then on finer ones.
 */
export function continueSmoothly(values: Float64Array, known: Uint8Array, width: number, reach: number): void {
  const height = values.length / width;
  const half = Math.ceil(width / 2);
  const cellOf = (pixel: number): number => (Math.floor(pixel / width) >> 1) * half + (pixel % width >> 1);
  const coarse = new Float64Array(half * Math.ceil(height / 2));
  const counts = new Uint8Array(coarse.length);
  values.forEach((value, pixel) => {
    const cell = cellOf(pixel);
    if (known[pixel]) coarse[cell] += (value - coarse[cell]) / ++counts[cell];
  });
  if (reach > 4) continueSmoothly(coarse, counts, half, reach / 2);
  const unknown = [...known.keys()].filter((pixel) => !known[pixel]);
  for (const pixel of unknown) values[pixel] = coarse[cellOf(pixel)];
  for (let round = 0; round < RELAXATIONS; round++) {
    for (const pixel of round % 2 ? unknown.toReversed() : unknown) {
      const [x, own] = [pixel % width, values[pixel]];
      const beside = (x > 0 ? values[pixel - 1] : own) + (x < width - 1 ? values[pixel + 1] : own);
      values[pixel] = (beside + (values[pixel - width] ?? own) + (values[pixel + width] ?? own)) / 4;
    }
  }
}

/**
 * A VAE gives back the kept area in slightly other colours, and the painted area matches those. This carries the
 * difference smoothly into the painted area, in place, so that it meets the original (Pérez et al., 2003).
 */
export function healSeam({ bitmap, width }: Image, original: Image, hole: Uint8Array): void {
  const kept = hole.map((painted) => 1 - painted);
  for (let channel = 0; channel < 3; channel++) {
    const drift = new Float64Array(hole.length)
      .map((_, pixel) => original.bitmap[4 * pixel + channel] - bitmap[4 * pixel + channel]);
    continueSmoothly(drift, kept, width, REACH_PIXELS);
    drift.forEach((value, pixel) => bitmap[4 * pixel + channel] += value);
  }
}
