// Writes sizes into a graph. The runtime's own option for that is ignored in Node.

import { type Document, extract, TYPES } from "../document.ts";
import { weightOfNumbers } from "../weights.ts";
import type { Facts } from "./fact.ts";
import { factIn } from "./infer.ts";

/** The sizes of a value on which all `cases` agree. */
export function commonShape(name: string, cases: Facts[]): (number | undefined)[] {
  const [first, ...others] = cases.map((facts) => factIn(facts, name).shape);
  return first.map((size, axis) => others.every((shape) => shape[axis] === size) ? size : undefined);
}

/** The graph for inputs of these sizes alone, with its arithmetic on sizes done. */
export function withFixedSizes(document: Document, facts: Facts): Document {
  const weights = new Map(document.weights);
  const results = new Set(document.outputs.map(({ name }) => name));
  const nodes = document.nodes.filter(({ outputs }) => {
    const settled = outputs.map((name) => ({ name, ...factIn(facts, name) }));
    // Half precision rounds at every node, which inference does not follow.
    if (settled.some(({ name, type, values }) => !values || type === TYPES.float16 || results.has(name))) return true;
    for (const { name, type, shape, values = [] } of settled) weights.set(name, weightOfNumbers(values, type, shape));
  });
  const inputs = document.inputs.map((input) => ({ ...input, shape: factIn(facts, input.name).shape }));
  return extract({ ...document, nodes, weights, inputs });
}
