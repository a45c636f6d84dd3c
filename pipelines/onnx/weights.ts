// Weights that are computed from others, when they are read.

import { HalfArray } from "../weights/half.ts";
import { floatsOf, TYPES, type Weight } from "./document.ts";

export const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

export function lazyWeight(shape: number[], values: () => Float32Array): Weight {
  return { type: TYPES.float32, shape, read: () => bytesOf(values()) };
}

export function widened(weight: Weight): Weight {
  if (weight.type !== TYPES.float16) return weight;
  return lazyWeight(weight.shape, () => {
    const { buffer, byteOffset, length } = weight.read();
    return new Float32Array(new HalfArray(buffer, byteOffset, length / 2));
  });
}

/** A float32 weight in this type of float. */
export function inType(weight: Weight, type: number): Weight {
  if (type !== TYPES.float16) return weight;
  return { type, shape: weight.shape, read: () => bytesOf(new HalfArray(floatsOf(weight))) };
}

export function turned(values: Float32Array, rows: number): Float32Array {
  const [result, columns] = [new Float32Array(values.length), values.length / rows];
  // A few rows at a time, which keeps both the reading and the writing in the cache.
  for (let first = 0; first < rows; first += 16) {
    const last = Math.min(first + 16, rows);
    for (let column = 0; column < columns; column++) {
      for (let row = first; row < last; row++) result[column * rows + row] = values[row * columns + column];
    }
  }
  return result;
}

export function transposed(matrix: Weight): Weight {
  const [rows, columns] = matrix.shape;
  return lazyWeight([columns, rows], () => turned(floatsOf(matrix), rows));
}
