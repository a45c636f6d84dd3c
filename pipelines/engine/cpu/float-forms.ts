// The plain ways to compute a layer in float32.

import { CHANNELS_FIRST, CHANNELS_LAST } from "../../onnx/unfuse/layout.ts";
import { type Form, isPointwise, type Layer } from "./layers.ts";
import { matrixOf, patchesOf } from "./patches.ts";

/** The runtime's own convolution, which takes the transposes into its reordering of channels. */
export function directForm({ kernel, bias, strides }: Layer): Form {
  return ({ node, weight }, x, pads) => {
    const operands = [node("Transpose", [x], { perm: CHANNELS_FIRST }), weight(kernel), ...bias ? [weight(bias)] : []];
    return node("Transpose", [node("Conv", operands, { pads, strides })], { perm: CHANNELS_LAST });
  };
}

/** Unlike a convolution's, a product's weights may be stored in half precision. */
export function productForm(layer: Layer): Form {
  const matrix = matrixOf(layer);
  return (writer, x, pads) => {
    const { node, weight } = writer;
    const product = node("MatMul", [isPointwise(layer) ? x : patchesOf(writer, x, layer, pads), weight(matrix)]);
    return layer.bias ? node("Add", [product, weight(layer.bias)]) : product;
  };
}
