// A 3 × 3 convolution in a quarter of the multiplications, as F(4 × 4, 3 × 3) of Lavin and Gray (2016). It gives the
// same result up to rounding, and needs four times the weights.

import { floatsOf, type Weight, weightOf } from "../../onnx/document.ts";
import { lazyWeight, turned } from "../../onnx/weights.ts";
import type { Form, Layer } from "./layers.ts";
import { patchIndices } from "./patches.ts";
import type { Writer } from "./writer.ts";

const [TILE, PATCH] = [4, 6];

// The transforms of a patch, a kernel and a tile along one axis, for the points 0, 1, -1, 2, -2 and infinity.
const OF_PATCH = [[4, 0, -5, 0, 1, 0], [0, -4, -4, 1, 1, 0], [0, 4, -4, -1, 1, 0], [0, -2, -1, 2, 1, 0], [
  0,
  2,
  -1,
  -2,
  1,
  0,
], [0, 4, 0, -5, 0, 1]];
const OF_KERNEL = [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]].map((row) =>
  row.map((value) => value / 24)
);
const OF_TILE = [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]];

/** The same transform along both axes, as one matrix. */
function squared(matrix: number[][]): Weight {
  const rows = matrix.flatMap((down) => matrix.map((across) => down.flatMap((a) => across.map((b) => a * b))));
  return weightOf(Float32Array.from(rows.flat()), [rows.length, rows[0].length]);
}

function mixThirds(from: Float32Array, [a, b, c]: number[], into: Float32Array, at: number): void {
  for (let i = 0, third = from.length / 3; i < third; i++) {
    into[at + i] = a * from[i] + b * from[third + i] + c * from[2 * third + i];
  }
}

export const [SPREAD, COLLECT] = [squared(OF_PATCH), squared(OF_TILE)];

/** Down the kernel, and then across. */
export function transformed(kernel: Weight): Weight {
  const [outputs, inputs] = kernel.shape;
  const read = (): Float32Array => {
    // By input, tap and output.
    const taps = turned(floatsOf(kernel), outputs);
    const [result, halfway] = [new Float32Array(PATCH ** 2 * inputs * outputs), new Float32Array(3 * outputs)];
    for (let input = 0; input < inputs; input++) {
      for (const [down, row] of OF_KERNEL.entries()) {
        mixThirds(taps.subarray(9 * input * outputs, 9 * (input + 1) * outputs), row, halfway, 0);
        OF_KERNEL.forEach((row, across) =>
          mixThirds(halfway, row, result, ((down * PATCH + across) * inputs + input) * outputs)
        );
      }
    }
    return result;
  };
  return lazyWeight([PATCH ** 2, inputs, outputs], read);
}

/** The output's rows and columns, for an input that is yet to be padded. */
function outputSides({ node, index, sizeOf }: Writer, x: string, pads: number[]): string[] {
  return [0, 1].map((axis) => node("Add", [sizeOf(x, axis + 1), index(pads[axis] + pads[axis + 2] - 2)]));
}

/** With `pads`, and more at the ends to fill the last tiles. */
function padded(writer: Writer, x: string, pads: number[]): string {
  const { node, index, list, reshape, joined } = writer;
  const ends = outputSides(writer, x, pads).map((side, axis) =>
    reshape(node("Add", [node("Mod", [node("Sub", [index(0), side]), index(TILE)]), index(pads[axis + 2])]), 1)
  );
  return node("Pad", [x, joined([list(0, pads[0], pads[1], 0, 0), ...ends, list(0)], 0)]);
}

/** By row and column: where each pixel lies in a result that is by place in the tile, and then by tile. */
function pixelIndices(writer: Writer, sides: string[]): string {
  const { node, index } = writer;
  const [down, across] = sides.map((side) => node("Div", [node("Add", [side, index(TILE - 1)]), index(TILE)]));
  const tiles = node("Mul", [down, across]);
  const along = (side: string, tileStep: string, placeStep: string): string => {
    const at = node("Range", [index(0), side, index(1)]);
    const tile = node("Mul", [node("Div", [at, index(TILE)]), tileStep]);
    return node("Add", [tile, node("Mul", [node("Mod", [at, index(TILE)]), placeStep])]);
  };
  const rows = along(sides[0], across, node("Mul", [tiles, index(TILE)]));
  return node("Add", [writer.reshape(rows, -1, 1), along(sides[1], index(1), tiles)]);
}

export function winogradForm({ name, kernel, bias, inputs, outputs }: Layer): Form {
  const matrices = transformed(kernel);
  return (writer, x, pads) => {
    const { node, weight, reshape } = writer;
    const picture = padded(writer, x, pads);
    // A layer's bands are all of one size.
    const [taps, pixels] = writer.once(`tiles ${name}`, () => [
      node("Transpose", [patchIndices(writer, picture, PATCH, [TILE, TILE])], { perm: [2, 0, 1] }),
      pixelIndices(writer, outputSides(writer, x, pads)),
    ]);
    const patches = node("Gather", [reshape(picture, 0, -1, inputs), taps], { axis: 1 });
    const spread = node("MatMul", [weight(SPREAD), reshape(patches, 0, 0, -1)]);
    const mixed = node("MatMul", [reshape(spread, 0, 0, -1, inputs), weight(matrices)]);
    const tiles = node("MatMul", [weight(COLLECT), reshape(mixed, 0, 0, -1)]);
    const result = node("Gather", [reshape(tiles, 0, -1, outputs), pixels], { axis: 1 });
    return bias ? node("Add", [result, weight(bias)]) : result;
  };
}
