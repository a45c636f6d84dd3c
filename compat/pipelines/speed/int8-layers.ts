// Convolutions and matrix products in 8 bits. Inputs are scaled as they come and outputs stay float, so nothing
// depends on calibration. The runtime's own 8-bit convolution would need its output's range in advance.

import { floatsOf, type Node, RUNTIME_DOMAIN, type Weight, weightOf } from "../../../pipelines/onnx/document.ts";
import { patchIndices, type Subgraph, SubgraphBuilder } from "../../../pipelines/onnx/subgraph.ts";

/** A layer's weights, and the largest whole number that one may become. */
export interface Kernel extends Weight {
  levels: number;
}

/** A kernel as a matrix with a scale for each column. An element lies at `rowAt[row] + column * step`. */
function quantised(kernel: Kernel, rowAt: Int32Array, columns: number, step: number): Weight[] {
  const [floats, rows] = [floatsOf(kernel), rowAt.length];
  const [bytes, scales] = [new Int8Array(rows * columns), new Float32Array(columns)];
  // A few columns at a time, which keeps both the reading and the writing in the cache.
  for (let first = 0; first < columns; first += 32) {
    const last = Math.min(first + 32, columns);
    for (let row = 0; row < rows; row++) {
      for (let column = first, at = rowAt[row] + first * step; column < last; column++, at += step) {
        const size = Math.abs(floats[at]);
        if (size > scales[column]) scales[column] = size;
      }
    }
    for (let column = first; column < last; column++) scales[column] = scales[column] / kernel.levels || 1;
    for (let row = 0; row < rows; row++) {
      for (let column = first, at = rowAt[row] + first * step; column < last; column++, at += step) {
        bytes[row * columns + column] = Math.floor(floats[at] / scales[column] + 0.5);
      }
    }
  }
  return [weightOf(bytes, [rows, columns]), weightOf(scales)];
}

export function int8Product({ inputs: [input] }: Node, kernel: Kernel, output: string): Subgraph {
  const [[rows, columns], builder] = [kernel.shape, new SubgraphBuilder(output)];
  const rowAt = Int32Array.from({ length: rows }, (_, row) => row * columns);
  const matrix = quantised(kernel, rowAt, columns, 1).map((weight) => builder.weight(weight));
  builder.node("DynamicQuantizeMatMul", [input, ...matrix], {}, RUNTIME_DOMAIN);
  return builder.finish();
}

/** As a product with the input's patches. `bands` of rows take turns, and must divide the output's height. */
export function int8Convolution(conv: Node, kernel: Kernel, output: string, bands: number): Subgraph {
  const { inputs: [input, , bias], attributes = {} } = conv;
  const { pads = [0, 0, 0, 0], strides = [1, 1] } = attributes as Record<string, number[]>;
  const [[columns, channels, side], builder] = [kernel.shape, new SubgraphBuilder(output)];
  const { node, list } = builder;
  const rows = channels * side * side;
  const rowAt = Int32Array.from(
    { length: rows },
    (_, row) => row % channels * side * side + Math.floor(row / channels),
  );
  const [matrix, scales] = quantised(kernel, rowAt, columns, rows).map((weight) => builder.weight(weight));

  const [bytes, scale, zero] = builder.nodes("DynamicQuantizeLinear", [input], 3);
  const pixels = node("Transpose", [bytes], { perm: [0, 2, 3, 1] });
  const multiply = (patches: string): string =>
    node("MatMulIntegerToFloat", [patches, matrix, scale, scales, zero, "", bias ?? ""], {}, RUNTIME_DOMAIN);
  const results: string[] = [];
  if (side === 1 && strides.every((stride) => stride === 1) && pads.every((pad) => pad === 0)) {
    results.push(multiply(pixels));
  } else {
    const padded = node("Pad", [pixels, list(0, pads[0], pads[1], 0, 0, pads[2], pads[3], 0), zero]);
    const flat = node("Reshape", [padded, list(0, -1, channels)]);
    for (const indices of patchIndices(builder, padded, side, strides, bands)) {
      results.push(multiply(node("Reshape", [node("Gather", [flat, indices], { axis: 1 }), list(0, 0, 0, -1)])));
    }
  }
  node("Transpose", [results.length > 1 ? node("Concat", results, { axis: 1 }) : results[0]], { perm: [0, 3, 1, 2] });
  return builder.finish();
}
