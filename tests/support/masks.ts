// Masks as people make them. Each marks the same square of SOURCE.

import { drawn, pattern } from "./pictures.ts";

export const SOURCE = pattern(64, 64);
export const SQUARE = { count: 256, left: 32, top: 32, right: 47, bottom: 47 };
export const [BLACK, WHITE, RED, CLEAR] = [[0, 0, 0], [255, 255, 255], [255, 0, 0], [0, 0, 0, 0]];

export const inSquare = (x, y) => x >= 32 && x < 48 && y >= 32 && y < 48;
export const square = (inside, outside) => drawn(64, 64, (x, y) => inSquare(x, y) ? inside : outside);
export const twoStrokes = (one, other) => drawn(64, 64, (x, y) => inSquare(x, y) ? (x < 44 ? one : other) : CLEAR);

/** A copy of a picture, with the alpha that `alphaAt` gives. */
export function withAlpha(picture, alphaAt) {
  const copy = picture.clone();
  for (let pixel = 0; pixel < copy.width * copy.height; pixel++) {
    copy.bitmap[4 * pixel + 3] = alphaAt(pixel % copy.width, Math.floor(pixel / copy.width));
  }
  return copy;
}

export const withHole = (picture) => withAlpha(picture, (x, y) => inSquare(x, y) ? 0 : 255);
export const withStrays = (picture) => withAlpha(picture, (x, y) => y === 0 || (x === 5 && y === 9) ? 0 : 255);
