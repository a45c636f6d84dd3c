// Writes a graph anew, node by node.

import { type Attribute, type Document, extract, type Node, RUNTIME_DOMAIN } from "../../onnx/document.ts";
import { TYPES, type Weight, weightOf } from "../../onnx/document.ts";

type Attributes = Record<string, Attribute>;

/** From this opset, a reduction's axes are an input, and Split is told how many parts to make. */
const NEWER_SPELLING = 18;
const END = 2 ** 31;

export class Writer {
  readonly #nodes: Node[] = [];
  readonly #weights: Map<string, Weight>;
  readonly #known = new Map<unknown, unknown>();
  readonly #isNewer: boolean;

  /** New names begin with `prefix`. */
  constructor(private readonly source: Document, private readonly prefix: string) {
    this.#weights = new Map(source.weights);
    this.#isNewer = (source.opsets.get("") ?? 1) >= NEWER_SPELLING;
  }

  /** Writes what several nodes need, the first time that one asks for it. */
  once<T>(key: unknown, write: () => T): T {
    if (!this.#known.has(key)) this.#known.set(key, write());
    return this.#known.get(key) as T;
  }

  weight = (weight: Weight): string =>
    this.once(weight, () => {
      const name = `${this.prefix}.weight${this.#weights.size}`;
      this.#weights.set(name, weight);
      return name;
    });

  list = (...numbers: number[]): string =>
    this.once(`list ${numbers}`, () => this.weight(weightOf(BigInt64Array.from(numbers, BigInt))));
  index = (value: number): string =>
    this.once(`index ${value}`, () => this.weight(weightOf(BigInt64Array.of(BigInt(value)), [])));
  float = (value: number): string =>
    this.once(`float ${value}`, () => this.weight(weightOf(Float32Array.of(value), [])));
  byte = (value: number): string =>
    this.once(`byte ${value}`, () => this.weight({ type: TYPES.uint8, shape: [], read: () => Uint8Array.of(value) }));

  keep(node: Node): void {
    this.#nodes.push(node);
  }

  nodes(op: string, inputs: string[], count: number, attributes?: Attributes, domain?: string): string[] {
    const outputs = Array.from({ length: count }, (_, i) => `${this.prefix}.${this.#nodes.length}.${i}`);
    this.keep({ op, inputs, outputs, attributes, domain });
    return outputs;
  }

  node = (op: string, inputs: string[], attributes?: Attributes): string => this.nodes(op, inputs, 1, attributes)[0];
  /** One of the runtime's own operators. */
  fused = (op: string, inputs: string[], attributes?: Attributes): string =>
    this.nodes(op, inputs, 1, attributes, RUNTIME_DOMAIN)[0];

  reshape = (x: string, ...shape: number[]): string => this.node("Reshape", [x, this.list(...shape)]);
  joined = (parts: string[], axis: number): string =>
    parts.length > 1 ? this.node("Concat", parts, { axis }) : parts[0];
  rows = (x: string, start: number, end = END): string =>
    this.node("Slice", [x, this.list(start), this.list(end), this.list(1)]);
  shapeOf = (x: string): string => this.once(`shape ${x}`, () => this.node("Shape", [x]));
  sizeOf = (x: string, axis: number): string =>
    this.once(`size ${axis} ${x}`, () => this.node("Gather", [this.shapeOf(x), this.index(axis)]));

  /** The axes stay, with a size of one. */
  reduce = (op: string, x: string, ...axes: number[]): string =>
    this.#isNewer ? this.node(op, [x, this.list(...axes)]) : this.node(op, [x], { axes });

  split = (x: string, count: number, axis: number): string[] =>
    count > 1 ? this.nodes("Split", [x], count, { axis, ...(this.#isNewer && { num_outputs: count }) }) : [x];

  /** Gives a value the name that the source has for it. */
  name(value: string, name: string): void {
    this.keep({ op: "Identity", inputs: [value], outputs: [name] });
  }

  finish(): Document {
    return extract({ ...this.source, nodes: this.#nodes, weights: this.#weights });
  }
}
