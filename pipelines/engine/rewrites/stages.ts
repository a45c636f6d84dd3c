// Cuts a graph by what each node depends on. What reads only the prompt then runs once for a job, and what does not
// read it once for both passes of a guided step. The deep part of a UNet is cut out too, to be used for several steps.

import {
  type Document,
  extract,
  type Node,
  nodesBehind,
  producers,
  TYPES,
  type Value,
  valuesAfter,
} from "../../onnx/document.ts";
import type { GraphProber, Tensors } from "../../onnx/graph-prober.ts";
import { type Stage, TEXT } from "../../onnx/staged.ts";

const CHANNEL_AXES: unknown[] = [1, 3];

/** What the deep part of a UNet gives: the later operand of the join with its outermost skip connection. */
export function deepResult(document: Document): string | undefined {
  const pictures = valuesAfter(document, ["sample"], ({ op }) => op === "Shape");
  const joins = document.nodes.filter(({ op, inputs, attributes }) =>
    op === "Concat" && CHANNEL_AXES.includes(attributes?.axis) && inputs.length === 2 &&
    inputs.every((name) => pictures.has(name))
  );
  const [producer, join] = [producers(document), joins.length > 1 ? joins.at(-1) : undefined];
  const place = (name: string): number => document.nodes.indexOf(producer.get(name) as Node);
  return join?.inputs.toSorted((a, b) => place(b) - place(a))[0];
}

export type Partition = [Stage, Node[]][];

/**
 * Each node's stage. They are listed in an order that they can run in, and constant nodes are in none. `cut` ends the
 * deep part. `shares` gives a stage of its own to what two passes have in common.
 */
export function partition(document: Document, cut: string | undefined, shares: boolean): Partition {
  const all = document.inputs.map(({ name }) => name);
  const ofStep = all.filter((name) => name !== TEXT);
  const shallow = nodesBehind(document, document.outputs.map(({ name }) => name), new Set(cut ? [cut] : []));
  const [afterText, afterStep, afterCut] = [[TEXT], ofStep, cut ? [cut] : []].map((names) =>
    valuesAfter(document, names)
  );
  const nameOf = (node: Node): string | undefined => {
    const [text, step, late] = [afterText, afterStep, afterCut].map((after) =>
      node.inputs.some((name) => after.has(name))
    );
    if (!step) return text ? "text" : undefined;
    return late ? "tail" : `${text || !shares ? "guided" : "shared"}${shallow.has(node) ? "" : "-deep"}`;
  };
  const groups = Map.groupBy(document.nodes, nameOf);
  const reads = {
    "text": [TEXT],
    "shared": ofStep,
    "shared-deep": ofStep,
    "guided": all,
    "guided-deep": all,
    "tail": all,
  };
  return Object.entries(reads).filter(([name]) => groups.has(name))
    .map(([name, reads]) => [{ name, reads, deep: name.endsWith("-deep") }, groups.get(name) ?? []]);
}

/** The values that each stage takes from others. */
function crossings(parts: Partition): string[][] {
  const stageOf = new Map(
    parts.flatMap(([stage, nodes]) => nodes.flatMap(({ outputs }) => outputs.map((name) => [name, stage]))),
  );
  return parts.map(([stage, nodes]) =>
    [...new Set(nodes.flatMap(({ inputs }) => inputs))].filter((name) =>
      name && stageOf.has(name) && stageOf.get(name) !== stage
    )
  );
}

/** `valueOf` declares a value that crosses between stages. */
export function cutInto(document: Document, parts: Partition, valueOf: (name: string) => Value): [Stage, Document][] {
  const taken = crossings(parts);
  const given = [...[...new Set(taken.flat())].map(valueOf), ...document.outputs];
  return parts.map(([stage, nodes], index) => {
    const made = new Set(nodes.flatMap(({ outputs }) => outputs));
    const own = document.inputs.filter(({ name }) => nodes.some(({ inputs }) => inputs.includes(name)));
    const inputs = [...own, ...taken[index].map(valueOf)];
    return [stage, extract(document, given.filter(({ name }) => made.has(name)), inputs)];
  });
}

export async function inStages(
  document: Document,
  prober: GraphProber,
  feeds: Tensors,
  cut = deepResult(document),
): Promise<[Stage, Document][]> {
  const parts = partition(document, cut, true);
  const seen = await prober.probe(document, crossings(parts).flat(), feeds);
  return cutInto(document, parts, (name) => ({
    name,
    type: TYPES[seen[name].type as keyof typeof TYPES],
    shape: seen[name].dims.map(() => undefined),
  }));
}
