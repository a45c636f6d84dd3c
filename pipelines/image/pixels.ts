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
  for (let pixel = 0; pixel < area; pixel++) {
    // The bitmap is a clamped array, which rounds and clips.
    for (let plane = 0; plane < 3; plane++) {
      bitmap[4 * pixel + plane] = (values[plane * area + pixel] - black) / (1 - black) * 255;
    }
    bitmap[4 * pixel + 3] = 255;
  }
  return image;
}

export function isOneColour({ bitmap }: Image): boolean {
  return bitmap.every((value, i) => value === bitmap[i % 4]);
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
