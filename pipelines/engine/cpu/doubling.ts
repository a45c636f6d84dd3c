// Where pixels were repeated 2 × 2 times, a 3 × 3 kernel meets only four different ones. So a 2 × 2 convolution of the
// small picture, with an output for each of the four places, gives the same in 4/9 of the multiplications.

import { floatsOf, weightOf } from "../../onnx/document.ts";
import { lazyWeight } from "../../onnx/weights.ts";
import type { Form, Layer } from "./layers.ts";
import type { Writer } from "./writer.ts";

/** For an even and an odd output row: which of the two small rows each of the kernel's three meets. */
const MEETS = [[0, 1, 1], [0, 0, 1]];

/** The 2 × 2 convolution. Its result has a row and a column more than its input. */
export function undoubled(layer: Layer): Layer {
  const { kernel, bias, inputs, outputs, shape: [batch, , height, width] } = layer;
  const summed = lazyWeight([4 * outputs, inputs, 2, 2], () => {
    const [from, to] = [floatsOf(kernel), new Float32Array(16 * outputs * inputs)];
    for (let place = 0; place < 4; place++) {
      const [rows, columns] = [MEETS[place >> 1], MEETS[place & 1]];
      const targets = rows.flatMap((row) => columns.map((column) => 2 * row + column));
      for (let pair = 0, at = 4 * place * outputs * inputs; pair < outputs * inputs; pair++, at += 4) {
        for (let tap = 0; tap < 9; tap++) to[at + targets[tap]] += from[9 * pair + tap];
      }
    }
    return to;
  });
  const biases = bias && floatsOf(bias);
  return {
    ...layer,
    kernel: summed,
    bias: biases && weightOf(Float32Array.from({ length: 4 * outputs }, (_, i) => biases[i % outputs])),
    outputs: 4 * outputs,
    side: 2,
    doubles: false,
    shape: [batch, 4 * outputs, height / 2 + 1, width / 2 + 1],
  };
}

/** Row r of the large picture is in row (r + 1) / 2 of `places`, among the outputs for rows like it. */
function placeIndices(writer: Writer, places: string): string {
  const { node, index, sizeOf } = writer;
  const along = (axis: number, pixelStep: string, placeStep: number): string => {
    const length = node("Sub", [node("Mul", [sizeOf(places, axis), index(2)]), index(2)]);
    const at = node("Range", [index(0), length, index(1)]);
    const pixel = node("Mul", [node("Div", [node("Add", [at, index(1)]), index(2)]), pixelStep]);
    return node("Add", [pixel, node("Mul", [node("Mod", [at, index(2)]), index(placeStep)])]);
  };
  const rows = along(1, node("Mul", [sizeOf(places, 2), index(4)]), 2);
  return node("Add", [writer.reshape(rows, -1, 1), along(2, index(4), 1)]);
}

/** The large picture, from the result of the layer's `undoubled` twin. */
export function interleaved(writer: Writer, places: string, { name, outputs }: Layer): string {
  const indices = writer.once(`places ${name}`, () => placeIndices(writer, places));
  return writer.node("Gather", [writer.reshape(places, 0, -1, outputs), indices], { axis: 1 });
}

/** `formOf` is asked for the form of a layer that does not double. */
export function withDoubling(layer: Layer, formOf: (layer: Layer) => Form): Form {
  if (!layer.doubles) return formOf(layer);
  const form = formOf(undoubled(layer));
  return (writer, x, pads) => interleaved(writer, form(writer, x, pads), layer);
}
