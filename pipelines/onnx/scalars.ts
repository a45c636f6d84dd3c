// Numbers that a graph is given each time it runs, alike for every item, such as a LoRA's strength. A node just names
// one as its operand. They are not among a `Document`'s inputs, so rewrites and stages treat them as they do constants.

import { type Document, TYPES, type Value } from "./document.ts";

/** At the end of the name, which a value that is derived from it adds to. */
const MARK = ".easel_scalar";

/** By name. */
export type Scalars = Record<string, number>;

export const scalarNamed = (name: string): string => name + MARK;

export const isScalar = (name: string): boolean => name.endsWith(MARK);

export function scalarsAmong(names: string[]): Value[] {
  return [...new Set(names.filter(isScalar))].map((name) => ({ name, type: TYPES.float32, shape: [] }));
}

export const scalarsIn = ({ nodes }: Pick<Document, "nodes">): Value[] =>
  scalarsAmong(nodes.flatMap(({ inputs }) => inputs));
