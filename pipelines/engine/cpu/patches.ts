// A convolution as one matrix product: each pixel's patch is gathered into a row.

import { floatsOf, type Weight } from "../../onnx/document.ts";
import { lazyWeight, turned } from "../../onnx/weights.ts";
import { isConvolution, type Layer } from "./layers.ts";
import type { Writer } from "./writer.ts";

/** By tap, input and output, which is the order of a gathered patch. */
export function matrixOf(layer: Layer): Weight {
  if (!isConvolution(layer)) return layer.kernel;
  const { kernel, inputs, outputs, side } = layer;
  return lazyWeight([side * side * inputs, outputs], () => {
    const byInput = turned(floatsOf(kernel), outputs);
    const byTap = new Float32Array(byInput.length);
    for (let input = 0, from = 0; input < inputs; input++) {
      for (let tap = 0; tap < side * side; tap++, from += outputs) {
        byTap.set(byInput.subarray(from, from + outputs), (tap * inputs + input) * outputs);
      }
    }
    return byTap;
  });
}

/** By row, column and tap: where each patch lies among the pixels of `picture`. */
export function patchIndices(writer: Writer, picture: string, side: number, strides: number[]): string {
  const { node, index, list, reshape, sizeOf } = writer;
  const width = sizeOf(picture, 2);
  const starts = (axis: number): string =>
    node("Range", [index(0), node("Sub", [sizeOf(picture, axis), index(side - 1)]), index(strides[axis - 1])]);
  const taps = Array.from({ length: side * side }, (_, tap) => tap);
  const offsets = node("Add", [
    node("Mul", [list(...taps.map((tap) => Math.floor(tap / side))), width]),
    list(...taps.map((tap) => tap % side)),
  ]);
  const inRow = node("Add", [reshape(starts(2), -1, 1), offsets]);
  return node("Add", [reshape(node("Mul", [starts(1), width]), -1, 1, 1), inRow]);
}

/** `zero` is what stands for 0 in `x`, if that is quantised. */
export function patchesOf(writer: Writer, x: string, layer: Layer, pads: number[], zero?: string): string {
  const { node, list, reshape } = writer;
  const padded = node("Pad", [x, list(0, pads[0], pads[1], 0, 0, pads[2], pads[3], 0), ...zero ? [zero] : []]);
  // A layer's bands are all of one size.
  const indices = writer.once(`patches ${layer.name}`, () => patchIndices(writer, padded, layer.side, layer.strides));
  return reshape(node("Gather", [reshape(padded, 0, -1, layer.inputs), indices], { axis: 1 }), 0, 0, 0, -1);
}
