// Clears away what would stand between the nodes of a pattern.

import {
  type Attribute,
  type Document,
  extract,
  type Node,
  TYPES,
  type Weight,
  weightOf,
} from "../../onnx/document.ts";
import { NOISE_OPERATORS } from "../../onnx/rewrite.ts";
import type { Facts } from "../../onnx/shapes/fact.ts";
import { numbersOf, weightOfNumbers } from "../../onnx/weights.ts";
import { countOf } from "../../weights/stored-tensor.ts";

/** Without identities, and casts to the type that a value has already. */
export function withoutCopies(document: Document, facts: Facts): Document {
  const [aliases, results] = [new Map<string, string>(), new Set(document.outputs.map(({ name }) => name))];
  const nodes = document.nodes.flatMap((node): Node[] => {
    const [{ op, outputs: [output] }, inputs] = [node, node.inputs.map((name) => aliases.get(name) ?? name)];
    const copies = op === "Identity" ||
      (op.startsWith("Cast") && facts.get(inputs[0])?.type === facts.get(output)?.type);
    if (!copies || results.has(output)) return [{ ...node, inputs }];
    aliases.set(output, inputs[0]);
    return [];
  });
  return extract({ ...document, nodes });
}

/** PyTorch writes parts of an fp16 layer norm in float64, which few GPUs have. Constants must be weights by now. */
export function withoutDoubles(document: Document): Document {
  const single = <T>(type: T): T | number => type === TYPES.float64 ? TYPES.float32 : type;
  const narrowed = (weight: Weight): Weight =>
    weight.type === TYPES.float64 ? weightOfNumbers(numbersOf(weight) ?? [], TYPES.float32, weight.shape) : weight;
  const attribute = ([name, value]: [string, Attribute]): [string, Attribute] => {
    if (typeof value === "object" && "tensor" in value) return [name, { tensor: narrowed(value.tensor) }];
    return [name, name === "to" ? single(value) : value];
  };
  const [inputs, outputs] = [document.inputs, document.outputs]
    .map((values) => values.map((value) => ({ ...value, type: single(value.type) })));
  return {
    ...document,
    inputs,
    outputs,
    nodes: document.nodes.map((node) => ({
      ...node,
      attributes: Object.fromEntries(Object.entries(node.attributes ?? {}).map(attribute)),
    })),
    weights: new Map([...document.weights].map(([name, weight]) => [name, narrowed(weight)])),
  };
}

/** A text encoder finds its end token as the highest id, and CUDA compares only floats. */
export function withFloatArgMax(document: Document): Document {
  const nodes = document.nodes.flatMap((node): Node[] => {
    if (node.op !== "ArgMax") return [node];
    const floats = [`${node.outputs[0]}.floats`];
    return [{ op: "Cast", inputs: node.inputs, outputs: floats, attributes: { to: TYPES.float32 } }, {
      ...node,
      inputs: floats,
    }];
  });
  return { ...document, nodes };
}

/** Zeros in place of random draws, in a float32 graph. */
export function silenced(document: Document): Document {
  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node): Node[] => {
    const { op, inputs: [like], outputs, attributes } = node;
    if (!NOISE_OPERATORS.includes(op)) return [node];
    if (like) {
      const float = { op: "Cast", inputs: [like], outputs: [`${outputs[0]}.like`], attributes: { to: TYPES.float32 } };
      return [float, { op: "Sub", inputs: [...float.outputs, ...float.outputs], outputs }];
    }
    const shape = attributes?.shape as number[];
    weights.set(outputs[0], weightOf(new Float32Array(countOf(shape)), shape));
    return [];
  });
  return { ...document, nodes, weights };
}
