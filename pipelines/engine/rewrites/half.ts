// Turns a float32 graph into half precision. Its inputs and outputs stay as they are, and so does all that comes
// before its first layers, such as the angles of a timestep, which half precision would blur.

import { type Document, extract, type Node, TYPES } from "../../onnx/document.ts";
import type { Facts } from "../../onnx/shapes/fact.ts";
import { inType } from "../../onnx/weights.ts";

const LAYERS = new Set(["Conv", "NhwcConv", "MatMul", "Gemm", "GroupNorm", "MultiHeadAttention", "BiasSplitGelu"]);

const halfName = (name: string): string => `${name}.half`;
const cast = (input: string, output: string, to: number): Node => (
  { op: "Cast", inputs: [input], outputs: [output], attributes: { to } }
);

/** `wideOperands` names the operators that take float32 for all but their first input. */
export function halved(document: Document, facts: Facts, wideOperands: string[] = []): Document {
  const [nodes, weights] = [[] as Node[], new Map(document.weights)];
  /** The values that are computed in half precision, and those that have a copy in it. */
  const [computed, copied] = [new Set<string>(), new Set<string>()];
  const isFloat = (name: string): boolean => facts.get(name)?.type === TYPES.float32;

  function narrowed(name: string): string {
    if (!isFloat(name)) return name;
    const weight = document.weights.get(name);
    if (weight) weights.set(halfName(name), inType(weight, TYPES.float16));
    else if (!computed.has(name) && !copied.has(name)) nodes.push(cast(name, halfName(name), TYPES.float16));
    copied.add(name);
    return halfName(name);
  }

  for (const node of document.nodes) {
    if (!LAYERS.has(node.op) && !node.inputs.some((name) => computed.has(name))) {
      nodes.push(node);
      continue;
    }
    const keepsWide = node.op === "Resize" || wideOperands.includes(node.op);
    const inputs = node.inputs.map((name, i) => i > 0 && keepsWide ? name : narrowed(name));
    // A cast says its own type.
    const halves = node.op === "Cast" ? [] : node.outputs.filter(isFloat);
    nodes.push({ ...node, inputs, outputs: node.outputs.map((name) => halves.includes(name) ? halfName(name) : name) });
    for (const name of halves) computed.add(name);
  }
  const closing = document.outputs.filter(({ name }) => computed.has(name))
    .map(({ name }) => cast(halfName(name), name, TYPES.float32));
  return extract({ ...document, nodes: [...nodes, ...closing], weights });
}
