// Finds the linear and convolution layers of a graph, and the module that each was in PyTorch. Exporters rename most
// matrices, so a layer may be known only by its bias, its node's name, or its place in an attention.

import type { GraphNode } from "../../../onnx/graph.ts";

export interface Layer<N extends GraphNode = GraphNode> {
  node: N;
  /** The name of its weight. */
  kernel: string;
  /** Outputs, inputs, and the side of a convolution's kernel or else 1. */
  size: number[];
}

const ROOT =
  /(?:^|_)((?:(?:down|up)_blocks|mid_block|(?:time|add)_embedding|encoder_layers)_.*|conv_in|conv_out|text_projection)$/;
const RELABELLING = new Set(["Cast", "Identity", "Transpose"]);

/** A module's path as LoRA files and exporters can all be brought to spell it. */
export function moduleKey(path = ""): string | undefined {
  return path.replace(/[./]/g, "_").match(ROOT)?.[1];
}

/** Since PyTorch 1.13, a node is named after the modules that it is in. */
const keyOfNode = ({ name }: GraphNode): string | undefined =>
  moduleKey(name?.match(/^(.*)\/(MatMul|Conv|Gemm)$/)?.[1]);

export function layersOf<N extends GraphNode>(
  nodes: N[],
  shapeOf: (weight: string) => number[] | undefined,
): Map<string, Layer<N>> {
  const producer = new Map(nodes.flatMap((node) => node.outputs.map((name) => [name, node] as const)));
  const reader = new Map(nodes.toReversed().flatMap((node) => node.inputs.map((name) => [name, node] as const)));
  /** A value's names, back to the weight that it may be. */
  const trail = (name: string): string[] => {
    const node = producer.get(name);
    return node && RELABELLING.has(node.op) ? [name, ...trail(node.inputs[0])] : [name];
  };
  const keyOf = (value: string | undefined, ending: RegExp): string | undefined =>
    moduleKey(trail(value ?? "").map((name) => name.match(ending)?.[1]).find(Boolean));

  const layers = new Map<N, Layer<N>>();
  for (const node of nodes.filter(({ op }) => ["MatMul", "Conv", "Gemm"].includes(op))) {
    const names = trail(node.inputs[1]);
    const kernel = names[names.length - 1];
    const [rows, columns, side = 1] = shapeOf(kernel) ?? [];
    const isTurned = node.op === "MatMul" && !names.some((name) => producer.get(name)?.op === "Transpose");
    if (columns) layers.set(node, { node, kernel, size: isTurned ? [columns, rows, side] : [rows, columns, side] });
  }

  const found = new Map<string, Layer<N>>();
  for (const [node, layer] of layers) {
    const next = reader.get(node.outputs[0]);
    const bias = node.inputs[2] ??
      (next?.op === "Add" ? next.inputs.find((name) => name !== node.outputs[0]) : undefined);
    const key = keyOf(node.inputs[1], /^(.*)\.weight$/) ?? keyOf(bias, /^(.*)\.bias$/) ?? keyOfNode(node);
    if (key) found.set(key, layer);
  }

  const feeding = (name: string, seen: Set<N>): Layer<N>[] => {
    const node = producer.get(name);
    if (!node || node.op === "Shape" || seen.has(node)) return [];
    seen.add(node);
    const layer = layers.get(node);
    return layer ? [layer] : node.inputs.flatMap((input) => feeding(input, seen));
  };
  for (const [key, { node }] of [...found]) {
    if (!/_(to_out_0|out_proj)$/.test(key)) continue;
    const projections = feeding(node.inputs[0], new Set());
    if (projections.length === 3) {
      projections.forEach((layer, i) => found.set(key.replace(/out_0$|out(?=_proj$)/, "qkv"[i]), layer));
    }
  }
  return found;
}
