// Cuts a large graph into runs of nodes, so that trying it never holds all of its weights in memory.

import type { Document, Node } from "./document.ts";
import { bytesIn } from "./shapes/fact.ts";

const MOST_BYTES = 600e6;

export interface Segment {
  nodes: Node[];
  /** What it reads of the graph's inputs and of earlier segments' values. */
  takes: string[];
  /** What later segments read of its values, and the graph's outputs among them. */
  gives: string[];
}

export function segmentsOf({ nodes, weights, outputs }: Document, mostBytes = MOST_BYTES): Segment[] {
  const runs: Node[][] = [[]];
  let bytes = 0;
  for (const node of nodes) {
    const own = node.inputs.reduce((total, name) => total + (weights.has(name) ? bytesIn(weights.get(name)!) : 0), 0);
    if (bytes > 0 && bytes + own > mostBytes) {
      runs.push([]);
      bytes = 0;
    }
    bytes += own;
    runs[runs.length - 1].push(node);
  }
  const needed = new Set(outputs.map(({ name }) => name));
  return runs.toReversed().map((run) => {
    const made = new Set(run.flatMap((node) => node.outputs));
    const takes = [...new Set(run.flatMap(({ inputs }) => inputs))]
      .filter((name) => name && !made.has(name) && !weights.has(name));
    const gives = [...made].filter((name) => needed.has(name));
    for (const name of takes) needed.add(name);
    return { nodes: run, takes, gives };
  }).toReversed();
}
