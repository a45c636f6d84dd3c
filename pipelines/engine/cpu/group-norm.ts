// Group normalisation with channels last, which the CPU has no operator for. Matrix products sum each row of pixels,
// so that all that remains for the picture itself is a factor and an offset for each channel.

import { floatOf } from "../../onnx/attributes.ts";
import { type Node, TYPES, weightOf } from "../../onnx/document.ts";
import { weightOfNumbers } from "../../onnx/weights.ts";
import type { Writer } from "./writer.ts";

/** Gives the bands of the result, for those of the input. */
export function groupNorm(writer: Writer, norm: Node, bands: string[], channels: number): string[] {
  const { node, fused, weight, list, reshape, reduce, joined, sizeOf } = writer;
  const { inputs: [, gamma, beta], attributes: { groups: count, epsilon, activation } = {} } = norm;
  const [groups, width] = [Number(count), sizeOf(bands[0], 2)];
  const ones = node("Expand", [weight(weightOf(Float32Array.of(1), [1, 1])), reshape(width, 1)]);
  const to = (type: number, x: string): string => node("Cast", [x], { to: type });
  // The variance is a small difference of large sums, and float32 would lose it.
  const meanOf = (parts: string[]): string => {
    const rows = to(TYPES.float64, joined(parts.map((part) => node("MatMul", [ones, part])), 1));
    const byGroup = reduce("ReduceMean", reshape(rows, 0, 0, groups, -1), 1, 3);
    return node("Div", [byGroup, to(TYPES.float64, width)]);
  };
  const [mean, meanSquare] = [meanOf(bands), meanOf(bands.map((band) => node("Mul", [band, band])))];
  const variance = node("Abs", [node("Sub", [meanSquare, node("Mul", [mean, mean])])]);
  const least = weight(weightOfNumbers([floatOf(epsilon) ?? 0], TYPES.float64, []));
  const deviation = node("Sqrt", [node("Add", [variance, least])]);
  const byChannel = (x: string): string =>
    reshape(node("Expand", [to(TYPES.float32, x), list(channels / groups)]), 0, 1, 1, -1);
  const factor = node("Div", [gamma, byChannel(deviation)]);
  const offset = node("Sub", [beta, node("Mul", [byChannel(mean), factor])]);
  return bands.map((band) => {
    const normal = node("Add", [node("Mul", [band, factor]), offset]);
    return activation ? fused("QuickGelu", [normal], { alpha: { float: 1 } }) : normal;
  });
}
