// Where the runtime knows the shapes of values, it searches all earlier ones for a buffer to use again. That takes half
// a minute in a graph of some thousand nodes, and holds each buffer until its next use. onnxruntime-node has no option
// against it, so the graph is written in a way that tells no shapes.

import { type Document, type Node, TYPES, type Value } from "./document.ts";

const SHAPING = ["Expand", "Reshape"];
const [MASK, MOST_AXES] = ["every axis", 8];

export function withHiddenShapes(document: Document): Document {
  const hidden = new Set<string>();
  const nodes = document.nodes.flatMap((node): Node[] => {
    if (!SHAPING.includes(node.op) || node.domain) return [node];
    const [, shape] = node.inputs;
    const twin = `${shape}.hidden`;
    // It keeps every size, but how many that is cannot be told before it runs.
    const hiding = hidden.has(shape) ? [] : [{ op: "Compress", inputs: [shape, MASK], outputs: [twin] }];
    hidden.add(shape);
    return [...hiding, { ...node, inputs: node.inputs.with(1, twin) }];
  });
  const weights = new Map(document.weights);
  if (hidden.size > 0) {
    weights.set(MASK, {
      type: TYPES.bool,
      shape: [MOST_AXES],
      read: () => new Uint8Array(MOST_AXES).fill(1),
    });
  }
  const shapeless = (values: Value[]): Value[] => values.map(({ name, type }) => ({ name, type }));
  return { ...document, nodes, weights, inputs: shapeless(document.inputs), outputs: shapeless(document.outputs) };
}
