// Products, convolutions and the runtime's fused operators.

import { stringOf } from "../attributes.ts";
import type { Attribute } from "../document.ts";
import { broadcast, type Rule, valuesOf } from "./fact.ts";

/** A convolution's sides, from those of its input and its kernel. */
function slid(sides: number[], kernel: number[], attributes: Record<string, Attribute>): number[] {
  const { pads = [], strides = [], dilations = [] } = attributes as Record<string, number[]>;
  return sides.map((side, i) => {
    const [stride, reach] = [strides[i] ?? 1, (dilations[i] ?? 1) * (kernel[i] - 1)];
    if (stringOf(attributes.auto_pad)?.startsWith("SAME")) return Math.ceil(side / stride);
    return Math.floor((side + (pads[i] ?? 0) + (pads[i + sides.length] ?? 0) - reach - 1) / stride) + 1;
  });
}

export const LAYERS: Record<string, Rule> = {
  MatMul: ([{ shape: a }, { shape: b }]) => ({
    shape: [...broadcast(a.slice(0, -2), b.slice(0, -2)), ...a.slice(-2, -1), ...b.slice(1).slice(-1)],
  }),
  Gemm: ([{ shape: a }, { shape: b }], { transA, transB }) => ({ shape: [a[transA ? 1 : 0], b[transB ? 0 : 1]] }),
  Conv: ([{ shape: [batch, , ...sides] }, { shape: [filters, , ...kernel] }], attributes) => ({
    shape: [batch, filters, ...slid(sides, kernel, attributes)],
  }),
  NhwcConv: ([{ shape: x }, { shape: kernel }], attributes) => ({
    shape: [x[0], ...slid(x.slice(1, -1), kernel.slice(1, -1), attributes), kernel[0]],
  }),
  GlobalAveragePool: ([{ shape }]) => ({ shape: shape.map((size, axis) => axis < 2 ? size : 1) }),
  Resize: ([{ shape }, ...rest], { axes }) => {
    if (axes) throw new RangeError("it names its axes");
    // Before opset 11, the scales are the second input.
    const [scales, sizes] = rest.length === 1 ? rest : rest.slice(1);
    if (sizes?.shape[0]) return { shape: valuesOf(sizes) };
    return { shape: shape.map((size, axis) => Math.floor(size * valuesOf(scales)[axis])) };
  },
  MultiHeadAttention: ([query, , value]) => ({ shape: query.shape.with(2, value.shape[2]) }),
  BiasSplitGelu: ([{ shape }]) => ({ shape: shape.with(2, shape[2] / 2) }),
};
