import { Image } from "imagescript";

/** Red, green and blue, each a whole plane of values from `black` to 1. */
export interface Planes {
  values: Float32Array;
  width: number;
  height: number;
  black: -1 | 0;
}

export function imageFromPlanes({ values, width, height, black }: Planes): Image {
  const image = new Image(width, height);
  const { bitmap } = image;
  const area = width * height;
  const levels = 255 / (1 - black);
  for (let pixel = 0, at = 0; pixel < area; pixel++) {
    // The bitmap is a clamped array, which rounds and clips.
    bitmap[at++] = (values[pixel] - black) * levels;
    bitmap[at++] = (values[area + pixel] - black) * levels;
    bitmap[at++] = (values[2 * area + pixel] - black) * levels;
    bitmap[at++] = 255;
  }
  return image;
}

export function isOneColour({ bitmap }: Image): boolean {
  return bitmap.every((value, i) => value === bitmap[i % 4]);
}

/** The brightness of the pixel whose red is at `at`, as Pillow weighs it. */
export function lumaAt(bitmap: Uint8ClampedArray, at: number): number {
  return (19595 * bitmap[at] + 38470 * bitmap[at + 1] + 7471 * bitmap[at + 2] + 32768) >> 16;
}

/** How far that pixel's channels lie apart: 0 for a grey. */
export function chromaAt(bitmap: Uint8ClampedArray, at: number): number {
  return Math.max(bitmap[at], bitmap[at + 1], bitmap[at + 2]) - Math.min(bitmap[at], bitmap[at + 1], bitmap[at + 2]);
}

/** A lossy format or a colour conversion leaves a grey's channels up to this far apart. */
const GREY_CHROMA = 3;

/** Whether all that is visible is grey. */
export function isGrey({ bitmap }: Image): boolean {
  for (let at = 0; at < bitmap.length; at += 4) {
    if (bitmap[at + 3] > 0 && chromaAt(bitmap, at) > GREY_CHROMA) return false;
  }
  return true;
}

/** Leaves only each pixel's brightness, in place. */
export function desaturate(image: Image): Image {
  const { bitmap } = image;
  for (let at = 0; at < bitmap.length; at += 4) bitmap[at] = bitmap[at + 1] = bitmap[at + 2] = lumaAt(bitmap, at);
  return image;
}

export function planesFromImage({ bitmap, width, height }: Image, black: Planes["black"]): Float32Array {
  const area = width * height;
  const values = new Float32Array(3 * area);
  for (let pixel = 0; pixel < area; pixel++) {
    for (let plane = 0; plane < 3; plane++) {
      values[plane * area + pixel] = black + bitmap[4 * pixel + plane] / 255 * (1 - black);
    }
  }
  return values;
}
