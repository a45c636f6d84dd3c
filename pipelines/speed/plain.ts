// Brings a graph into the one form that the other rewrites know: float32, with every constant a weight.

import type { Attribute } from "../onnx/build.ts";
import { type Document, extract, floatsOf, type Node, TYPES, type Value, type Weight } from "../onnx/document.ts";
import { HalfArray } from "../onnx/runtime.ts";

const widenedType = (type?: number): number | undefined => type === TYPES.float16 ? TYPES.float32 : type;

/** The CPU computes in float32 anyway, and would convert half precision at every step. */
function widened(weight: Weight): Weight {
  if (weight.type !== TYPES.float16) return weight;
  const read = (): Uint8Array => new Uint8Array(new Float32Array(new HalfArray(weight.read().buffer)).buffer);
  return { ...weight, type: TYPES.float32, read };
}

function widenedAttribute([name, value]: [string, Attribute]): [string, Attribute] {
  if (typeof value === "object" && "tensor" in value) return [name, { tensor: widened(value.tensor) }];
  return [name, (name === "to" || name === "dtype") && value === TYPES.float16 ? TYPES.float32 : value];
}

function transposed(matrix: Weight): Weight {
  const [rows, columns] = matrix.shape;
  const read = (): Uint8Array => {
    const values = floatsOf(matrix);
    return new Uint8Array(values.map((_, i) => values[i % rows * columns + Math.floor(i / rows)]).buffer);
  };
  return { ...matrix, shape: [columns, rows], read };
}

/** The weight that a node gives, if it only holds, renames or turns one. */
function constantOf({ op, inputs, attributes = {} }: Node, weights: Map<string, Weight>): Weight | undefined {
  const [{ value, to, perm }, weight] = [attributes, weights.get(inputs[0])];
  if (op === "Constant" && typeof value === "object" && "tensor" in value) return value.tensor;
  if (op === "Transpose" && String(perm) === "1,0" && weight?.type === TYPES.float32) return transposed(weight);
  return op === "Identity" || (op === "Cast" && to === weight?.type) ? weight : undefined;
}

export function plain(document: Document): Document {
  const weights = new Map([...document.weights].map(([name, weight]) => [name, widened(weight)]));
  const nodes = document.nodes.flatMap((original) => {
    const node = {
      ...original,
      attributes: Object.fromEntries(Object.entries(original.attributes ?? {}).map(widenedAttribute)),
    };
    const weight = constantOf(node, weights);
    if (weight) weights.set(node.outputs[0], weight);
    return weight ? [] : node;
  });
  const [inputs, outputs] = [document.inputs, document.outputs]
    .map((values): Value[] => values.map((value) => ({ ...value, type: widenedType(value.type) })));
  return extract({ ...document, nodes, weights, inputs, outputs });
}
