// Measures what a picture that was sent as a mask is made of. mask-reading.ts draws the conclusions.

import type { Image } from "imagescript";
import { areaOf } from "./geometry.ts";
import { FAINT } from "./mask.ts";
import { chromaAt, lumaAt } from "./pixels.ts";

export type Tone = "black" | "white" | "grey" | "colour";

export interface Survey {
  /** How many visible pixels have each tone. */
  tones: Record<Tone, number>;
  visible: number;
  /** The alpha of the most and the least opaque pixel. */
  alpha: { most: number; least: number };
  /** Whether a patch of it is clear, and not just specks or a line along the edge. */
  hasHole: boolean;
  /** From 0 to 1: the share of the area that is visible. */
  area: number;
  /** From 0 to 1: the mean of the shares of the area and of the border that are visible. A ground has the border. */
  cover: number;
  /** Whether a few colours make up nearly all that is visible, as paint does and a photo does not. */
  isFlat: boolean;
  /** Whether one colour does. */
  isPlain: boolean;
}

/** Within this many levels a colour passes for black, for white, or for having no hue. */
const NEAR = 32;
const FLAT = { colours: 8, share: 0.9 };
const PLAIN_SHARE = 0.98;
/** The least hole: a square of this side, beyond this share of the picture from its edges. */
const HOLE = { side: 4, margin: 0.02 };

/** Undefined for a pixel that is clear, or in a soft edge, whose colour is partly that which hides beside it. */
export function toneAt(bitmap: Uint8ClampedArray, at: number): Tone | undefined {
  const alpha = bitmap[at + 3];
  if (alpha <= FAINT) return;
  if (chromaAt(bitmap, at) > NEAR) return "colour";
  const luma = lumaAt(bitmap, at);
  if (luma <= NEAR) return alpha > luma + NEAR ? "black" : undefined;
  if (luma >= 255 - NEAR) return alpha > 255 - luma + FAINT ? "white" : undefined;
  const fades = Math.abs(luma - alpha) <= FAINT || Math.abs(255 - luma - alpha) <= FAINT;
  return fades ? undefined : "grey";
}

function borderShare({ bitmap, width, height }: Image): number {
  const shows = (x: number, y: number): number => Number(bitmap[4 * (y * width + x) + 3] > FAINT);
  let count = 0;
  for (let x = 0; x < width; x++) count += shows(x, 0) + shows(x, height - 1);
  for (let y = 0; y < height; y++) count += shows(0, y) + shows(width - 1, y);
  return count / (2 * (width + height));
}

function hasHole({ bitmap, width, height }: Image, clear: number): boolean {
  const [left, top] = [width, height].map((side) => Math.round(HOLE.margin * side));
  // For each column, how many rows in a row have had a wide enough clear run that ends in it.
  const rows = new Uint8Array(width);
  for (let y = top; y < height - top; y++) {
    for (let x = left, run = 0; x < width - left; x++) {
      run = bitmap[4 * (y * width + x) + 3] <= clear ? run + 1 : 0;
      rows[x] = run >= HOLE.side ? rows[x] + 1 : 0;
      if (rows[x] === HOLE.side) return true;
    }
  }
  return false;
}

/** The alpha up to which a pixel counts as erased. */
export const erasedAlpha = (most: number): number => most / 2 + 1;

export function survey(image: Image): Survey {
  const { bitmap } = image;
  const tones = { black: 0, white: 0, grey: 0, colour: 0 };
  const histogram = new Uint32Array(16 ** 3);
  let [visible, most, least] = [0, 0, 255];
  for (let at = 0; at < bitmap.length; at += 4) {
    most = Math.max(most, bitmap[at + 3]);
    least = Math.min(least, bitmap[at + 3]);
    const tone = toneAt(bitmap, at);
    if (!tone) continue;
    tones[tone]++;
    visible++;
    histogram[(bitmap[at] >> 4) << 8 | (bitmap[at + 1] >> 4) << 4 | bitmap[at + 2] >> 4]++;
  }
  const commonest = histogram.sort().subarray(-FLAT.colours);
  const area = visible / areaOf(image);
  return {
    tones,
    visible,
    alpha: { most, least },
    hasHole: hasHole(image, erasedAlpha(most)),
    area,
    cover: (area + borderShare(image)) / 2,
    isFlat: commonest.reduce((sum, count) => sum + count) >= FLAT.share * visible,
    isPlain: commonest[FLAT.colours - 1] >= PLAIN_SHARE * visible,
  };
}
