// Weights that are computed from others, when they are read.

import { HalfArray } from "../weights/half.ts";
import { countOf } from "../weights/stored-tensor.ts";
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

type Numbers = { length: number; [index: number]: number | bigint } & ArrayBufferView;
type NumbersKind = {
  new (length: number): Numbers;
  new (buffer: ArrayBuffer, offset: number, length: number): Numbers;
};

const KINDS = new Map<number, NumbersKind>([
  [TYPES.float32, Float32Array],
  [TYPES.float16, HalfArray],
  [TYPES.float64, Float64Array],
  [TYPES.int64, BigInt64Array],
  [TYPES.int32, Int32Array],
  [TYPES.int8, Int8Array],
  [TYPES.uint8, Uint8Array],
  [TYPES.bool, Uint8Array],
]);

/** For a small weight of any type. "To the end", which is written as the largest int64, stays far past any size. */
export function numbersOf({ type, shape, read }: Weight): number[] | undefined {
  const [Kind, { buffer, byteOffset }] = [KINDS.get(type), read()];
  if (!Kind) return;
  const [numbers, far] = [new Kind(buffer as ArrayBuffer, byteOffset, countOf(shape)), Number.MAX_SAFE_INTEGER];
  return Array.from(numbers, (x) => typeof x === "bigint" ? Math.min(Math.max(Number(x), -far), far) : x);
}

export function weightOfNumbers(values: number[], type: number, shape: number[]): Weight {
  const numbers = new (KINDS.get(type) ?? Float32Array)(values.length);
  values.forEach((value, i) => numbers[i] = type === TYPES.int64 ? BigInt(value) : value);
  return { type, shape, read: () => bytesOf(numbers) };
}
