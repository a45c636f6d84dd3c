// Clears away what would stand between the nodes of a pattern.

import { type Document, extract, type Node, TYPES, weightOf } from "../../onnx/document.ts";
import { NOISE_OPERATORS } from "../../onnx/rewrite.ts";
import type { Facts } from "../../onnx/shapes/fact.ts";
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
