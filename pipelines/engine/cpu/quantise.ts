// Weights in 8 bits, with a scale for each output.

import { type Document, RUNTIME_DOMAIN, TYPES, type Weight, weightOf } from "../../onnx/document.ts";
import type { GraphProber } from "../../onnx/graph-prober.ts";
import { SubgraphBuilder } from "../../onnx/subgraph.ts";
import { toTensor } from "../../onnx/tensors.ts";
import { bytesOf, lazyWeight } from "../../onnx/weights.ts";

/** The largest whole number that a weight may become. */
export type Levels = 63 | 127;

/** An x86 CPU without VNNI adds pairs of products in 16 bits, which only weights of 7 bits cannot overflow. */
export async function safeLevels({ opsets }: Document, prober: GraphProber): Promise<Levels> {
  const [size, builder] = [64, new SubgraphBuilder("sums")];
  const matrix = [weightOf(new Int8Array(size * size).fill(127), [size, size]), weightOf(Float32Array.of(1 / 127), [])];
  builder.node("DynamicQuantizeMatMul", ["ones", ...matrix.map(builder.weight, builder)], {}, RUNTIME_DOMAIN);
  const document = { ...builder.finish(), opsets, inputs: [{ name: "ones", type: TYPES.float32 }], outputs: [] };
  const ones = toTensor("float32", new Float32Array(size * size).fill(1), [size, size]);
  const { sums } = await prober.probe(document, ["sums"], { ones });
  return Math.round(Number(sums.data[0])) === size ? 127 : 63;
}

/**
 * Neighbouring pixels are much alike, so the errors of a kernel's taps add up. The taps that were nearest to rounding
 * the other way do so, until their sum is right (Guo et al., 2022: SQuant).
 */
function balanceTaps(bytes: Int8Array, values: Float32Array, scales: Float32Array, taps: number, levels: Levels): void {
  const [gap, errors] = [values.length / taps, new Float32Array(taps)];
  for (let first = 0; first < gap; first++) {
    const scale = scales[first % scales.length];
    let total = 0;
    for (let tap = 0, at = first; tap < taps; tap++, at += gap) total += errors[tap] = bytes[at] - values[at] / scale;
    const sign = Math.sign(total);
    for (let left = sign * total; left > 0.5; left--) {
      let worst = 0;
      for (let tap = 1; tap < taps; tap++) if (sign * errors[tap] > sign * errors[worst]) worst = tap;
      errors[worst] -= sign;
      if (Math.abs(bytes[first + worst * gap] - sign) <= levels) bytes[first + worst * gap] -= sign;
    }
  }
}

/** For a matrix that is by tap, input and output. */
export function rounded(
  values: Float32Array,
  columns: number,
  taps: number,
  levels: Levels,
): [Int8Array, Float32Array] {
  const [bytes, scales] = [new Int8Array(values.length), new Float32Array(columns)];
  for (let row = 0; row < values.length; row += columns) {
    for (let column = 0; column < columns; column++) {
      const size = Math.abs(values[row + column]);
      if (size > scales[column]) scales[column] = size;
    }
  }
  for (let column = 0; column < columns; column++) scales[column] = scales[column] / levels || 1;
  for (let row = 0; row < values.length; row += columns) {
    for (let column = 0; column < columns; column++) {
      bytes[row + column] = Math.floor(values[row + column] / scales[column] + 0.5);
    }
  }
  if (taps > 1) balanceTaps(bytes, values, scales, taps, levels);
  return [bytes, scales];
}

/** The matrix and its scales. Only the scales stay in memory once they have been read. */
export function quantised(shape: number[], values: () => Float32Array, taps: number, levels: Levels): Weight[] {
  let known: Float32Array | undefined;
  function compute(): [Int8Array, Float32Array] {
    const result = rounded(values(), shape[1], taps, levels);
    known = result[1];
    return result;
  }
  return [
    { type: TYPES.int8, shape, read: () => bytesOf(compute()[0]) },
    lazyWeight([shape[1]], () => known ?? compute()[1]),
  ];
}
