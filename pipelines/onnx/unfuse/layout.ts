// Cancels the transposes between the two layouts of a picture, so that it stays in one of them throughout.

import type { Document, Node } from "../document.ts";
import { isScalar } from "../scalars.ts";
import { SubgraphBuilder } from "../subgraph.ts";

export const CHANNELS_FIRST = [0, 3, 1, 2];
export const CHANNELS_LAST = [0, 2, 3, 1];

/** The runtime moves transposes past these, before it saves a graph. */
const LAYOUT_BLIND = new Set("Add Cast Concat Div LeakyRelu Mul PRelu QuickGelu Relu Sigmoid Sub Tanh".split(" "));

const permutationOf = ({ op, attributes: { perm } = {} }: Node): number[] | undefined =>
  op === "Transpose" && Array.isArray(perm) ? perm : undefined;

/** The values that are on their way to the transpose `into`. None has more than four axes. */
function boundForTranspose(nodes: Node[], into: number[]): Set<string> {
  const bound = new Set<string>();
  for (const node of nodes.toReversed()) {
    const passes = (LAYOUT_BLIND.has(node.op) || node.op === "Identity") && bound.has(node.outputs[0]);
    if (passes || String(permutationOf(node)) === String(into)) {
      node.inputs.forEach((name) => bound.add(name));
    }
  }
  return bound;
}

/** `into` is the layout to stay in. Leaves behind nodes that nothing reads any more. */
export function withoutDetours(document: Document, into = CHANNELS_FIRST): Document {
  const outOf = into === CHANNELS_FIRST ? CHANNELS_LAST : CHANNELS_FIRST;
  const [nodes, weights, bound] = [[] as Node[], new Map(document.weights), boundForTranspose(document.nodes, into)];
  const [aliases, turns] = [new Map<string, string>(), new Map<string, { source: string; perm: number[] }>()];
  const unturned = (name: string): string | undefined => {
    const turn = turns.get(name);
    return String(turn?.perm) === String(outOf) ? turn?.source : undefined;
  };

  function keep(node: Node): void {
    const [{ outputs }, own] = [node, permutationOf(node)];
    const inputs = node.inputs.map((name) => aliases.get(name) ?? name);
    if (own) {
      const earlier = turns.get(inputs[0]);
      const [source, perm] = [earlier?.source ?? inputs[0], own.map((axis) => earlier?.perm[axis] ?? axis)];
      if (perm.every((axis, i) => axis === i)) return keep({ op: "Identity", inputs: [source], outputs });
      turns.set(outputs[0], { source, perm });
      nodes.push({ ...node, inputs: [source], attributes: { perm } });
      return;
    }
    // Where an exporter stores equal weights once, an Identity holds the other's name.
    if (node.op === "Identity" && !document.weights.has(inputs[0])) aliases.set(outputs[0], inputs[0]);
    nodes.push({ ...node, inputs });
  }

  /** The same node on the other side of the transposes before it. */
  function moved({ op, inputs, outputs, attributes = {}, domain }: Node, builder: SubgraphBuilder): string | undefined {
    const { node, list } = builder;
    const turn = turns.get(inputs[0]);
    if (op === "Shape" && turn && Object.keys(attributes).length === 0) {
      return node("Gather", [node("Shape", [turn.source]), list(...turn.perm)]);
    }
    if (!LAYOUT_BLIND.has(op) || !bound.has(outputs[0]) || !inputs.some(unturned)) return;
    const operands = inputs.map((name) => {
      if (weights.get(name)?.shape.length === 0 || isScalar(name)) return name;
      return unturned(name) ??
        node("Transpose", [op === "Concat" ? name : node("Expand", [name, list(1, 1, 1, 1)])], { perm: into });
    });
    const own = op === "Concat" ? { axis: outOf.at(Number(attributes.axis))! } : attributes;
    return node("Transpose", [node(op, operands, own, domain)], { perm: outOf });
  }

  for (const node of document.nodes) {
    const builder = new SubgraphBuilder(node.outputs[0]);
    const inputs = node.inputs.map((name) => aliases.get(name) ?? name);
    const subgraph = moved({ ...node, inputs }, builder) ? builder.finish() : undefined;
    subgraph?.weights.forEach((weight, name) => weights.set(name, weight));
    (subgraph?.nodes ?? [node]).forEach(keep);
  }
  return { ...document, nodes, weights };
}
