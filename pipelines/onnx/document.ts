// An ONNX model that can be edited. Its weights stay in their files until they are read.

import type { GraphNode, GraphValue } from "./graph.ts";
import type { ExternalData } from "./read-tensor.ts";

// A release had these here.
export type { ExternalData } from "./read-tensor.ts";

/** onnx.proto's numbers, under the runtime's names. */
export const TYPES = { float32: 1, uint8: 2, int8: 3, int32: 6, int64: 7, bool: 9, float16: 10, float64: 11 } as const;

export const typeName = (type?: number): string | undefined =>
  Object.entries(TYPES).find(([, number]) => number === type)?.[0];

export interface Weight {
  type: number;
  shape: number[];
  /** Little-endian, and aligned for any typed array. */
  read: () => Uint8Array;
  /** Where these same bytes lie, if not in the model's file. A weight that is derived from this one must drop it. */
  external?: ExternalData;
}

export interface Node extends GraphNode {
  domain?: string;
  attributes?: Record<string, Attribute>;
}

/** An output may leave its type to the runtime. */
export interface Value extends Partial<GraphValue> {
  name: string;
  type?: number;
}

export interface Document {
  /** Each comes after those that it reads from. */
  nodes: Node[];
  weights: Map<string, Weight>;
  inputs: Value[];
  outputs: Value[];
  opsets: Map<string, number>;
}

export const RUNTIME_DOMAIN = "com.microsoft";

export function weightOf(
  values: Float32Array | Int8Array | Int32Array | BigInt64Array,
  shape = [values.length],
): Weight {
  const types = new Map<unknown, number>([[Float32Array, TYPES.float32], [Int8Array, TYPES.int8], [
    Int32Array,
    TYPES.int32,
  ]]);
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  return { type: types.get(values.constructor) ?? TYPES.int64, shape, read: () => bytes };
}

export function floatsOf({ read }: Weight): Float32Array {
  const { buffer, byteOffset, length } = read();
  return new Float32Array(buffer, byteOffset, length / 4);
}

export function producers({ nodes }: Document): Map<string, Node> {
  return new Map(nodes.flatMap((node) => node.outputs.map((name) => [name, node] as const)));
}

/** The nodes that these values are computed by, given those in `known`. */
export function nodesBehind({ nodes }: Document, values: string[], known = new Set<string>()): Set<Node> {
  const [needed, found] = [new Set(values), new Set<Node>()];
  for (const node of nodes.toReversed()) {
    if (!node.outputs.some((name) => needed.has(name) && !known.has(name))) continue;
    found.add(node);
    for (const name of node.inputs) needed.add(name);
  }
  return found;
}

/** These values and all that are computed from them, other than through a node that `stops`. */
export function valuesAfter({ nodes }: Document, values: string[], stops = (_: Node): boolean => false): Set<string> {
  const found = new Set(values);
  for (const node of nodes) {
    if (node.inputs.some((name) => found.has(name)) && !stops(node)) node.outputs.forEach((name) => found.add(name));
  }
  return found;
}

/** The part of a model that computes `outputs` from `inputs`. */
export function extract(document: Document, outputs = document.outputs, inputs = document.inputs): Document {
  const behind = nodesBehind(document, outputs.map(({ name }) => name), new Set(inputs.map(({ name }) => name)));
  const nodes = document.nodes.filter((node) => behind.has(node));
  const used = new Set(nodes.flatMap((node) => node.inputs));
  const weights = new Map([...document.weights].filter(([name]) => used.has(name)));
  return { ...document, nodes, weights, inputs, outputs };
}

/** A plain number is a whole one. `raw` is a whole attribute as a file had it. */
export type Attribute = number | number[] | string | { float: number } | { tensor: Weight } | { raw: Uint8Array };
