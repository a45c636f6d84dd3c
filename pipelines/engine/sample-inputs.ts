// A part's sample inputs, as the tensors that its graph takes.

import { typeName, type Value } from "../onnx/document.ts";
import type { Tensors } from "../onnx/graph-prober.ts";
import type { Item } from "../onnx/session.ts";
import { toTensor } from "../onnx/tensors.ts";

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
