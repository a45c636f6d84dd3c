// Whether a picture that was sent as a mask is the source with a part erased.
// Scaling and lossy formats change single pixels a lot and their means hardly at all, so means are compared.

import type { Image } from "imagescript";
import { FAINT } from "./mask.ts";
import { type Survey, toneAt } from "./mask-survey.ts";

/** The picture is cut into up to this many cells each way, of enough pixels that scaling moves little between them. */
const CELLS = { most: 16, leastSide: 16 };
/** This share of it must lie in cells that agree to within these levels. Scaling darkens fine lines by nearly that. */
const AGREEMENT = { share: 0.8, levels: 24 };
/** Each tone must agree on its own too, if loosely: a mask's black agrees with most of a photo of the night. */
const TONE_LEVELS = 96;
/** Below this share of the greatest alpha a pixel is in the hole's edge, and may have taken on its hidden colour. */
const SOLID = 0.9;

class MeanDifference {
  count = 0;
  readonly #sums = [0, 0, 0];

  add(one: Uint8ClampedArray, at: number, other: Uint8ClampedArray, from: number): void {
    this.count++;
    for (let i = 0; i < 3; i++) this.#sums[i] += one[at + i] - other[from + i];
  }

  isWithin(levels: number): boolean {
    return this.#sums.every((sum) => Math.abs(sum) <= levels * this.count);
  }
}

/** For each of `steps` along a side, which of its `parts` that step lies in. */
const partsAlong = (steps: number, parts: number): Uint32Array =>
  Uint32Array.from({ length: steps }, (_, step) => (step + 0.5) * parts / steps);

/** Whether what is visible of `image` shows `source`, at any size. */
export function isCopyOf(image: Image, { alpha }: Survey, source: Image): boolean {
  const shortest = Math.min(image.width, image.height, source.width, source.height);
  const across = Math.min(Math.ceil(shortest / CELLS.leastSide), CELLS.most);
  const cells = Array.from({ length: across ** 2 }, () => new MeanDifference());
  const [black, white, grey, colour] = Array.from({ length: 4 }, () => new MeanDifference());
  const tones = { black, white, grey, colour };
  const [bitmap, original] = [image.bitmap, source.bitmap];
  // In steps of the finer one's pixels, so that none is passed over.
  const [width, height] = [Math.max(image.width, source.width), Math.max(image.height, source.height)];
  const [imageX, sourceX, cellX] = [image.width, source.width, across].map((parts) => partsAlong(width, parts));
  const [imageY, sourceY, cellY] = [image.height, source.height, across].map((parts) => partsAlong(height, parts));
  let seen = 0;
  for (let y = 0; y < height; y++) {
    const [imageRow, sourceRow] = [imageY[y] * image.width, sourceY[y] * source.width];
    for (let x = 0; x < width; x++) {
      const at = 4 * (imageRow + imageX[x]);
      const from = 4 * (sourceRow + sourceX[x]);
      const tone = bitmap[at + 3] >= SOLID * alpha.most && toneAt(bitmap, at);
      if (!tone) continue;
      seen++;
      if (original[from + 3] <= FAINT) continue;
      cells[cellY[y] * across + cellX[x]].add(bitmap, at, original, from);
      tones[tone].add(bitmap, at, original, from);
    }
  }
  const agreeing = cells.filter((cell) => cell.isWithin(AGREEMENT.levels)).reduce((sum, { count }) => sum + count, 0);
  return agreeing > AGREEMENT.share * seen && Object.values(tones).every((tone) => tone.isWithin(TONE_LEVELS));
}
