// Brings a graph into the one form that the other rewrites know: float32, with every constant a weight.

import {
  type Attribute,
  type Document,
  extract,
  type Node,
  TYPES,
  type Value,
  type Weight,
} from "../../onnx/document.ts";
import { transposed, widened } from "../../onnx/weights.ts";

const widenedType = (type?: number): number | undefined => type === TYPES.float16 ? TYPES.float32 : type;

function widenedAttribute([name, value]: [string, Attribute]): [string, Attribute] {
  if (typeof value === "object" && "tensor" in value) return [name, { tensor: widened(value.tensor) }];
  return [name, (name === "to" || name === "dtype") && value === TYPES.float16 ? TYPES.float32 : value];
}

/** The weight that a node gives, if it only holds, renames or turns one. */
function constantOf({ op, inputs, attributes = {} }: Node, weights: Map<string, Weight>): Weight | undefined {
  const [{ value, to, perm }, weight] = [attributes, weights.get(inputs[0])];
  if (op === "Constant" && typeof value === "object" && "tensor" in value) return value.tensor;
  if (op === "Transpose" && String(perm) === "1,0" && weight?.type === TYPES.float32) return transposed(weight);
  return op === "Identity" || (op === "Cast" && to === weight?.type) ? weight : undefined;
}

/** The CPU computes in float32 anyway, and would convert half precision at every step. */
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
