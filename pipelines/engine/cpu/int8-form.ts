// A layer in 8 bits. Its input is rotated and scaled as it comes and its output stays float, so nothing depends on
// calibration, and no value is ever cut off.

import { floatsOf } from "../../onnx/document.ts";
import { type Form, isPointwise, type Layer } from "./layers.ts";
import { matrixOf, patchesOf } from "./patches.ts";
import { type Levels, quantised } from "./quantise.ts";
import { blockFor, rotated, rotateRows } from "./rotation.ts";
import type { Writer } from "./writer.ts";

const [MIDDLE, REACH] = [128, 127];
/** Keeps a token of zeros from being divided by zero. */
const LEAST_SIZE = 1e-20;

/** Each token as bytes, and its largest magnitude. The layers that read one value share this. */
function tokensOf(writer: Writer, x: string, block: number): string[] {
  const { node, reduce, float, byte } = writer;
  return writer.once(`tokens ${x}`, () => {
    const mixed = rotated(writer, x, block);
    const lowest = node("Neg", [reduce("ReduceMin", mixed, -1)]);
    const size = node("Add", [node("Max", [reduce("ReduceMax", mixed, -1), lowest]), float(LEAST_SIZE)]);
    const unit = node("Mul", [mixed, node("Reciprocal", [size])]);
    return [node("QuantizeLinear", [unit, float(1 / REACH), byte(MIDDLE)]), size];
  });
}

export function int8Form(layer: Layer, levels: Levels): Form {
  const [matrix, block] = [matrixOf(layer), blockFor(layer.inputs)];
  const values = (): Float32Array => rotateRows(floatsOf(matrix).slice(), layer.outputs, block);
  const weights = quantised(matrix.shape, values, layer.side ** 2, levels);
  return (writer, x, pads) => {
    const { node, fused, weight, float, byte } = writer;
    const [[bytes, scales], bias] = [weights.map(weight), layer.bias && weight(layer.bias)];
    if (isPointwise(layer)) {
      const [tokens, size] = tokensOf(writer, x, block);
      const unit = fused("MatMulIntegerToFloat", [tokens, bytes, float(1 / REACH), scales, byte(MIDDLE)]);
      const product = node("Mul", [unit, size]);
      return bias ? node("Add", [product, bias]) : product;
    }
    // A patch holds several pixels, so they must have one scale.
    const [pixels, scale, zero] = writer.nodes("DynamicQuantizeLinear", [rotated(writer, x, block)], 3);
    const patches = patchesOf(writer, pixels, layer, pads, zero);
    return fused("MatMulIntegerToFloat", [patches, bytes, scale, scales, zero, "", bias ?? ""]);
  };
}
