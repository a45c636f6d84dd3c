// Trained networks have a few channels that are far louder than the rest, and would take all of 8 bits' range. An
// orthogonal matrix spreads each over its block of channels, and the same matrix on the weights leaves the product as
// it was (Ashkboos et al., 2024: QuaRot).

import { type Weight, weightOf } from "../../onnx/document.ts";
import { quickNoise } from "../../onnx/run-once.ts";
import type { Writer } from "./writer.ts";

const [WIDEST, NARROWEST] = [64, 8];
/** Without them, what all channels have in common would gather in one. */
const SIGNS = quickNoise(WIDEST, 1).map((value) => value < 0 ? -1 : 1);

/** The channels that are mixed with each other. 1 where their number allows no block that is worth it. */
export function blockFor(channels: number): number {
  const block = Math.min(channels & -channels, WIDEST);
  return block < NARROWEST ? 1 : block;
}

/** Mixes each `block` rows of a matrix in place, by the fast Walsh-Hadamard transform. */
export function rotateRows(values: Float32Array, columns: number, block: number): Float32Array {
  if (block === 1) return values;
  const length = block * columns;
  for (let start = 0; start < values.length; start += length) {
    for (let row = 0, at = start; row < block; row++) {
      const factor = SIGNS[row] / Math.sqrt(block);
      for (const end = at + columns; at < end; at++) values[at] *= factor;
    }
    for (let gap = columns; gap < length; gap *= 2) {
      for (let first = start; first < start + length; first += 2 * gap) {
        for (let at = first; at < first + gap; at++) {
          const a = values[at], b = values[at + gap];
          values[at] = a + b;
          values[at + gap] = a - b;
        }
      }
    }
  }
  return values;
}

/** For multiplying from the right. */
function rotationOf(block: number): Weight {
  const identity = Float32Array.from({ length: block * block }, (_, i) => Number(i % (block + 1) === 0));
  const matrix = rotateRows(identity, block, block);
  return weightOf(matrix.map((_, i) => matrix[i % block * block + Math.floor(i / block)]), [block, block]);
}

/** Along the last axis. */
export function rotated(writer: Writer, x: string, block: number): string {
  if (block === 1) return x;
  const { node, weight, reshape, shapeOf } = writer;
  const matrix = writer.once(`rotation ${block}`, () => weight(rotationOf(block)));
  return node("Reshape", [node("MatMul", [reshape(x, -1, block), matrix]), shapeOf(x)]);
}
