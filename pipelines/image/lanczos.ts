// Lanczos-3, as Pillow does it. sharp enlarges by a cubic whatever it is asked for, and cannot do one part of a picture.

import type { Image } from "imagescript";
import { clamp, type Rectangle, type Size } from "./geometry.ts";

export const LANCZOS_LOBES = 3;

/** A part of a picture: its pixels, where they lie, and the size of the whole. */
export interface Patch {
  image: Image;
  x: number;
  y: number;
  whole: Size;
}

interface Taps {
  first: number;
  weights: number[];
}

const sinc = (x: number): number => x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);

export const lanczos = (x: number): number => Math.abs(x) < LANCZOS_LOBES ? sinc(x) * sinc(x / LANCZOS_LOBES) : 0;

/** For `count` target pixels from `start`, the weights of the source pixels from `low` to below `high`. */
function tapsAlong(start: number, count: number, ratio: number, low: number, high: number): Taps[] {
  const stretch = Math.max(ratio, 1);
  return Array.from({ length: count }, (_, i) => {
    const centre = (start + i + 0.5) * ratio;
    const support = ratio === 1 ? 0.5 : LANCZOS_LOBES * stretch;
    const first = clamp(Math.round(centre - support), low, high - 1);
    const length = clamp(Math.round(centre + support), first + 1, high) - first;
    const weights = Array.from({ length }, (_, k) => (first + k + 0.5 - centre) / stretch)
      .map(lanczos);
    const total = weights.reduce((a, b) => a + b);
    return { first: first - low, weights: weights.map((weight) => weight / total) };
  });
}

/** Fills `area` of `target`, in the given channels, as if the patch's whole picture were scaled to the target's size. */
export function resampleInto(target: Image, area: Rectangle, { image, x, y, whole }: Patch, channels: number[]): void {
  const [right, bottom] = [Math.min(x + image.width, whole.width), Math.min(y + image.height, whole.height)];
  const columns = tapsAlong(area.x, area.width, whole.width / target.width, x, right);
  const rows = tapsAlong(area.y, area.height, whole.height / target.height, y, bottom);
  const [from, to, { width }] = [image.bitmap, target.bitmap, area];
  const narrowed = new Uint8ClampedArray((bottom - y) * width);
  for (const channel of channels) {
    for (let row = 0; row < bottom - y; row++) {
      for (let column = 0; column < width; column++) {
        const { first, weights } = columns[column];
        let value = 0;
        for (let k = 0, at = 4 * (row * image.width + first) + channel; k < weights.length; k++, at += 4) {
          value += weights[k] * from[at];
        }
        narrowed[row * width + column] = value;
      }
    }
    for (const [row, { first, weights }] of rows.entries()) {
      for (
        let column = 0, at = 4 * ((area.y + row) * target.width + area.x) + channel;
        column < width;
        column++, at += 4
      ) {
        let value = 0;
        for (let k = 0; k < weights.length; k++) value += weights[k] * narrowed[(first + k) * width + column];
        to[at] = value;
      }
    }
  }
}
