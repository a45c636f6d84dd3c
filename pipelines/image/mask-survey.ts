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
  /** From 0 to 1: the mean of the shares of the area and of the border that are visible. A ground has the border. */
  cover: number;
  /** Whether a few colours make up nearly all that is visible, as paint does and a photo does not. */
  isFlat: boolean;
}

/** Within this many levels a colour passes for black, for white, or for having no hue. */
const NEAR = 32;
const FLAT = { colours: 8, share: 0.9 };
/** A copy may have been through a lossy format. */
const COPY = { levels: 16, share: 0.8 };

const noTones = (): Record<Tone, number> => ({ black: 0, white: 0, grey: 0, colour: 0 });

/** Undefined for a pixel that is clear, or in a soft edge, whose colour is partly that which hides beside it. */
function toneAt(bitmap: Uint8ClampedArray, at: number): Tone | undefined {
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

export function survey(image: Image): Survey {
  const { bitmap } = image;
  const tones = noTones();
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
  const commonest = histogram.sort().subarray(-FLAT.colours).reduce((sum, count) => sum + count);
  return {
    tones,
    visible,
    alpha: { most, least },
    cover: (visible / areaOf(image) + borderShare(image)) / 2,
    isFlat: commonest >= FLAT.share * visible,
  };
}

/**
 * Whether what is visible of `image` shows `source`, at any size. Each tone must agree on its own: a mask's black
 * agrees with most of a photo of the night.
 */
export function isCopyOf(image: Image, source: Image): boolean {
  const [seen, agreeing] = [noTones(), noTones()];
  const [{ bitmap, width, height }, original] = [image, source.bitmap];
  for (let y = 0, at = 0; y < height; y++) {
    const row = Math.floor((y + 0.5) * source.height / height) * source.width;
    for (let x = 0; x < width; x++, at += 4) {
      const tone = toneAt(bitmap, at);
      if (!tone) continue;
      const from = 4 * (row + Math.floor((x + 0.5) * source.width / width));
      let difference = 0;
      for (let i = 0; i < 3; i++) difference = Math.max(difference, Math.abs(bitmap[at + i] - original[from + i]));
      seen[tone]++;
      if (difference <= COPY.levels && original[from + 3] > FAINT) agreeing[tone]++;
    }
  }
  return (Object.keys(seen) as Tone[]).every((tone) => agreeing[tone] >= COPY.share * seen[tone]);
}
