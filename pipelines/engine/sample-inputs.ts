// Inputs to try a graph on while it is prepared. They are small, unless the export has fixed their size.

import { normalStream } from "../diffusion/random.ts";
import { typeName, type Value } from "../onnx/document.ts";
import type { Feed, Item } from "../onnx/session.ts";
import { toTensor } from "../onnx/tensors.ts";
import type { Tensors } from "../onnx/workbench.ts";

/** Unequal, so that a rewrite that confuses the two is caught. */
const [ROWS, COLUMNS] = [16, 24];

/** Broad shapes as a picture's latent has, under some noise. */
export function latentSample({ shape = [] }: Value, channels: number, noise: number, scale = 1): Feed {
  const [, , rows = ROWS, columns = COLUMNS] = shape;
  const values = normalStream(1)(channels * rows * columns).map((random, i) => {
    const [x, y, channel] = [i % columns, Math.floor(i / columns) % rows, Math.floor(i / columns / rows)];
    return scale *
      (noise * random + Math.sqrt(2 - 2 * noise ** 2) * Math.sin(x / 4 + channel) * Math.cos(y / 3 - channel));
  });
  return { values, shape: [channels, rows, columns] };
}

/** In the types and with the batch size that a graph asks for. */
export function feedsOf(inputs: Value[], sample: Item): Tensors {
  return Object.fromEntries(inputs.map(({ name, type, shape }) => {
    const { values, shape: own } = sample[name];
    const batch = shape?.length === 0 ? [] : [shape?.[0] ?? 1];
    const repeated = Float32Array.from(
      { length: (batch[0] ?? 1) * values.length },
      (_, i) => values[i % values.length],
    );
    return [name, toTensor(typeName(type) ?? "", repeated, [...batch, ...own])];
  }));
}
