// The memory that a graph takes while it runs, from a walk through its nodes.

import type { Document } from "../document.ts";
import { scalarsIn } from "../scalars.ts";
import { bytesIn, type Facts } from "./fact.ts";
import { factIn } from "./infer.ts";

export interface Footprint {
  weights: number;
  /** The most that its other values take at any one time. */
  live: number;
  /** The same, where a freed buffer serves only a later value of its size. */
  pooled: number;
}

/** These give another view of their input's buffer. */
const VIEWS = new Set(["Flatten", "Identity", "Reshape", "Squeeze", "Unsqueeze"]);

/** `scratchOf` gives the sizes of the buffers that a node's kernel takes for itself. `round` is the allocator's. */
export function footprintOf(
  { nodes, weights, inputs, outputs }: Document,
  facts: Facts,
  scratchOf: (node: Document["nodes"][number]) => number[] = () => [],
  round = (bytes: number): number => bytes,
): Footprint {
  const owners = new Map<string, string>();
  const ownerOf = (name: string): string => owners.get(name) ?? name;
  const lastUse = new Map<string, number>();
  nodes.forEach(({ op, inputs, outputs }, step) => {
    if (VIEWS.has(op)) owners.set(outputs[0], ownerOf(inputs[0]));
    for (const name of [...inputs, ...outputs]) lastUse.set(ownerOf(name), step);
  });
  for (const { name } of [...inputs, ...scalarsIn({ nodes }), ...outputs]) lastUse.delete(ownerOf(name));
  const freed = Map.groupBy(lastUse.keys().filter((name) => name && !weights.has(name)), (name) => lastUse.get(name));

  const footprint = {
    weights: weights.values().reduce((total, weight) => total + bytesIn(weight), 0),
    live: 0,
    pooled: 0,
  };
  const spare = new Map<number, number>();
  let live = 0;
  function take(bytes: number): void {
    const [size, count] = [round(bytes), spare.get(round(bytes))];
    if (count) spare.set(size, count - 1);
    else footprint.pooled += size;
    footprint.live = Math.max(footprint.live, live += bytes);
  }
  function free(bytes: number): void {
    spare.set(round(bytes), (spare.get(round(bytes)) ?? 0) + 1);
    live -= bytes;
  }
  const sizeOf = (name: string): number => facts.has(name) ? bytesIn(factIn(facts, name)) : 0;
  for (const { name } of inputs) take(sizeOf(name));
  nodes.forEach((node, step) => {
    const scratch = scratchOf(node);
    [...VIEWS.has(node.op) ? [] : node.outputs.map(sizeOf), ...scratch].forEach(take);
    [...scratch, ...(freed.get(step) ?? []).map(sizeOf)].forEach(free);
  });
  return footprint;
}
