// Spells out the operators that ONNX Runtime's optimiser, Olive and Amuse fuse for a GPU. The result runs on the CPU,
// and each of its layers is a MatMul or Conv again, followed by its bias under the name that the file has for it.

import { type Document, extract, type Node, RUNTIME_DOMAIN } from "../document.ts";
import type { GraphNode } from "../graph.ts";
import { attention, isPacked, multiHeadAttention } from "./attention.ts";
import { Draft, type Expansion, survey } from "./draft.ts";
import { biasAdd, biased, biasSoftmax, biasSplitGelu, gemmFastGelu, nhwcConv } from "./layers.ts";
import { withoutDetours } from "./layout.ts";
import { embedLayerNorm, groupNorm, skipLayerNorm } from "./norms.ts";

/** A graph saved from a CUDA session has these, in the standard domain. */
const COPIES = ["MemcpyFromHost", "MemcpyToHost"];

const GPU_ONLY = new Map<string, Expansion>([
  ["BiasAdd", biasAdd],
  ["BiasSoftmax", biasSoftmax],
  ["BiasSplitGelu", biasSplitGelu],
  ["GemmFastGelu", gemmFastGelu],
  ["GroupNorm", groupNorm],
  ["NhwcConv", nhwcConv],
  ["SkipGroupNorm", groupNorm],
  ...COPIES.map((op): [string, Expansion] => [op, ({ inputs }) => inputs]),
]);

/** The CPU has kernels for these, but they hide layers. */
const HIDING = new Map<string, Expansion>([
  ["Attention", attention],
  ["BiasGelu", biased("Gelu")],
  ["EmbedLayerNormalization", embedLayerNorm],
  ["FastGelu", biased("FastGelu")],
  ["MultiHeadAttention", multiHeadAttention],
  ["SkipLayerNormalization", skipLayerNorm],
]);

/** Whether the graph has something that the CPU cannot run as it is. */
export function isFused(nodes: GraphNode[]): boolean {
  return nodes.some((node) => GPU_ONLY.has(node.op) || isPacked(node));
}

function expansionOf({ op, domain }: Node): Expansion | undefined {
  return domain === RUNTIME_DOMAIN || COPIES.includes(op) ? GPU_ONLY.get(op) ?? HIDING.get(op) : undefined;
}

/** The same function in the same precision. No weight is read, and a graph with nothing fused is returned as it is. */
export function unfused(document: Document): Document {
  if (!document.nodes.some(expansionOf)) return document;
  const [source, weights] = [survey(document), new Map(document.weights)];
  const used = new Set([
    ...document.nodes.flatMap(({ inputs }) => inputs),
    ...document.outputs.map(({ name }) => name),
  ]);
  const nodes = document.nodes.flatMap((node) => {
    const draft = new Draft(node, source);
    const values = expansionOf(node)?.(node, draft);
    if (!values || node.outputs.some((name, i) => name && used.has(name) && !values[i])) return node;
    const twin = draft.giving(values);
    twin.weights.forEach((weight, name) => weights.set(name, weight));
    return twin.nodes;
  });
  const isUnchanged = nodes.every((node, i) => node === document.nodes[i]);
  return isUnchanged ? document : extract(withoutDetours({ ...document, nodes, weights }));
}
