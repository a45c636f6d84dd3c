// The type that most of a network's weights are stored in.

import { TYPES } from "../onnx/document.ts";
import type { Graph } from "../onnx/graph.ts";
import { countOf, type Weights } from "../weights/stored-tensor.ts";

const OF_GRAPH: Record<number, string> = { [TYPES.float32]: "fp32", [TYPES.float16]: "fp16", 16: "bf16" };

function commonest<T>(amounts: Map<T, number>): T | undefined {
  return [...amounts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

export function precisionOf(weights: Weights): string {
  const counts = new Map<string, number>();
  for (const { type, shape } of weights.values()) counts.set(type, (counts.get(type) ?? 0) + countOf(shape));
  return (commonest(counts) ?? "F32").toLowerCase().replace(/^f/, "fp");
}

export function precisionOfGraph({ weightBytes }: Graph): string {
  return OF_GRAPH[commonest(weightBytes) ?? TYPES.float32] ?? "quantised";
}
