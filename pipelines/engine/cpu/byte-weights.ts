// The operands of a convolution from bytes to bytes.

import { floatsOf, type Weight, weightOf } from "../../onnx/document.ts";
import type { Layer } from "./layers.ts";
import { matrixOf } from "./patches.ts";
import { type Levels, rounded } from "./quantise.ts";

export interface Channels {
  /** What one level stands for, in each channel of the input and of the output. The latter may repeat. */
  from: number[];
  to: Float32Array;
  /** Of the input. */
  means: number[];
}

/** The kernel, its scales and the bias. They take in both sets of steps, and what rounding does to the input's means. */
export function byteWeights(layer: Layer, levels: Levels, { from, to, means }: Channels): Weight[] {
  const [{ inputs, outputs, bias }, taps] = [layer, layer.side ** 2];
  const matrix = floatsOf(matrixOf(layer));
  for (let row = 0, at = 0; row < taps * inputs; row++) {
    for (let output = 0; output < outputs; output++) matrix[at++] *= from[row % inputs] / to[output % to.length];
  }
  const [bytes, scales] = rounded(matrix, outputs, taps, levels);
  const kernel = new Int8Array(bytes.length);
  const offsets = scales.map((scale, i) => (bias ? floatsOf(bias)[i] : 0) / to[i % to.length] / scale);
  for (let row = 0, at = 0; row < taps * inputs; row++) {
    const [tap, input] = [Math.floor(row / inputs), row % inputs];
    for (let output = 0; output < outputs; output++, at++) {
      kernel[(output * inputs + input) * taps + tap] = bytes[at];
      offsets[output] += (matrix[at] / scales[output] - bytes[at]) * means[input] / from[input];
    }
  }
  return [weightOf(kernel, layer.kernel.shape), weightOf(scales), weightOf(Int32Array.from(offsets, Math.round))];
}
