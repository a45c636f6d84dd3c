// What can be known of a value without running the graph.

import { countOf } from "../../weights/stored-tensor.ts";
import { type Attribute, TYPES } from "../document.ts";

export interface Fact {
  type: number;
  shape: number[];
  /** Those of a small tensor that follows from sizes and constants alone. */
  values?: number[];
}

/** By the values' names. */
export type Facts = Map<string, Fact>;

/** The sizes of a graph's inputs, by name. */
export type Shapes = Record<string, number[]>;

/** One output of a node. Its type is the first input's, unless it says another. */
export interface Outcome {
  shape: number[];
  type?: number;
  /** Its element at an index. Only asked when the values of all inputs are known. */
  element?: (index: number[]) => number;
  /** Given where they need only the inputs' shapes. */
  values?: number[];
}

/** An optional input that the node lacks is undefined, whatever this type says. */
export type Rule = (inputs: Fact[], attributes: Record<string, Attribute>, outputs: number) => Outcome | Outcome[];

const WIDTHS = new Map<number, number>([[TYPES.float16, 2], [TYPES.int64, 8], [TYPES.float64, 8], [TYPES.bool, 1], [
  TYPES.uint8,
  1,
], [TYPES.int8, 1]]);

export const bytesIn = ({ type, shape }: Pick<Fact, "type" | "shape">): number =>
  countOf(shape) * (WIDTHS.get(type) ?? 4);

export const isFloat = (type?: number): boolean =>
  type === TYPES.float32 || type === TYPES.float16 || type === TYPES.float64;

export function valuesOf({ values }: Fact): number[] {
  if (!values) throw new RangeError("a size depends on the data");
  return values;
}

/** A list that newer opsets give as an input, and older ones as an attribute. */
export const listOf = (input?: Fact, attribute?: Attribute): number[] | undefined =>
  input ? valuesOf(input) : attribute as number[] | undefined;

export const axisIn = (rank: number, axis: Attribute): number => (Number(axis) + rank) % rank;

export const flatIndex = (shape: number[], index: number[]): number =>
  shape.reduce((at, size, axis) => at * size + (size === 1 ? 0 : index[index.length - shape.length + axis]), 0);

/** Broadcasts, if the index is one of a larger tensor. */
export const elementOf = (fact: Fact, index: number[]): number => valuesOf(fact)[flatIndex(fact.shape, index)];

export function broadcast(...shapes: number[][]): number[] {
  const rank = Math.max(...shapes.map(({ length }) => length));
  return Array.from(
    { length: rank },
    (_, axis) => shapes.map((shape) => shape[axis - rank + shape.length] ?? 1).find((size) => size !== 1) ?? 1,
  );
}
