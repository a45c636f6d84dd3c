import type { Image } from "imagescript";
import type { Mask } from "./mask.ts";

/**
 * Mixes `over` into `under` by a mask of its size, in place, with its corner at `x` and `y`. Where the weight is 0 no
 * byte changes. imagescript's own compositing cannot promise that, and lays `over` on top where this replaces.
 */
export function mixInto(under: Image, over: Image, { width, height, weights }: Mask, { x, y } = { x: 0, y: 0 }): void {
  const [below, above] = [under.bitmap, over.bitmap];
  for (let row = 0, pixel = 0; row < height; row++) {
    for (let column = 0, at = 4 * ((y + row) * under.width + x); column < width; column++, pixel++, at += 4) {
      const weight = weights[pixel];
      if (weight === 0) continue;
      // Each colour counts by its alpha, so that one hidden under transparency does not show.
      const [kept, taken] = [(255 - weight) * below[at + 3], weight * above[4 * pixel + 3]];
      const share = kept === 0 ? 1 : taken / (kept + taken);
      for (let i = 0; i < 3; i++) below[at + i] += share * (above[4 * pixel + i] - below[at + i]);
      below[at + 3] = (kept + taken) / 255;
    }
  }
}

export function channelsOf(hexColour: string): number[] {
  return [...Uint8Array.fromHex(hexColour.slice(1))];
}

export function isOpaque({ bitmap }: Image): boolean {
  for (let at = 3; at < bitmap.length; at += 4) if (bitmap[at] < 255) return false;
  return true;
}

/** Makes a picture opaque, in place, as it looks on a colour. */
export function flatten(image: Image, hexColour: string): Image {
  const { bitmap } = image;
  const ground = channelsOf(hexColour);
  for (let at = 0; at < bitmap.length; at += 4) {
    if (bitmap[at + 3] === 255) continue;
    for (let i = 0; i < 3; i++) bitmap[at + i] = ground[i] + (bitmap[at + i] - ground[i]) * bitmap[at + 3] / 255;
    bitmap[at + 3] = 255;
  }
  return image;
}
