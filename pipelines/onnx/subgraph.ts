// Writes the nodes that are to replace a layer.

import { stringOf } from "./attributes.ts";
import { type Attribute, type Document, type Node, type Weight, weightOf } from "./document.ts";
import type { GraphProber, Tensors } from "./graph-prober.ts";

/** Nodes that compute another's output, and their weights. */
export interface Subgraph {
  nodes: Node[];
  weights: Map<string, Weight>;
}

/** Writes nodes and weights under names that begin with `output`. The last node gives `output` itself. */
export class SubgraphBuilder {
  readonly #subgraph: Subgraph = { nodes: [], weights: new Map() };

  constructor(private readonly output: string) {}

  weight(weight: Weight): string {
    const name = `${this.output}.weight${this.#subgraph.weights.size}`;
    this.#subgraph.weights.set(name, weight);
    return name;
  }

  scalar = (number: number): string => this.weight(weightOf(BigInt64Array.of(BigInt(number)), []));
  list = (...numbers: number[]): string => this.weight(weightOf(BigInt64Array.from(numbers, BigInt)));

  nodes(
    op: string,
    inputs: string[],
    count: number,
    attributes?: Record<string, Attribute>,
    domain?: string,
  ): string[] {
    const outputs = Array.from({ length: count }, (_, i) => `${this.output}.${this.#subgraph.nodes.length}.${i}`);
    this.#subgraph.nodes.push({ op, inputs, outputs, attributes, domain });
    return outputs;
  }

  node = (op: string, inputs: string[], attributes?: Record<string, Attribute>, domain?: string): string =>
    this.nodes(op, inputs, 1, attributes, domain)[0];

  finish(): Subgraph {
    this.#subgraph.nodes[this.#subgraph.nodes.length - 1].outputs = [this.output];
    return this.#subgraph;
  }
}

export function isPlainConvolution({ op, attributes = {} }: Node, { shape }: Weight): boolean {
  const { group = 1, dilations = [1], auto_pad } = attributes;
  const square = shape.length === 4 && shape[2] === shape[3];
  const hasOwnPads = (stringOf(auto_pad) ?? "NOTSET") === "NOTSET";
  return op === "Conv" && square && group === 1 && hasOwnPads && (dilations as number[]).every((gap) => gap === 1);
}

/** For each band of the output's rows, where each pixel's patch lies in the padded, flattened input. */
export function patchIndices(
  builder: SubgraphBuilder,
  padded: string,
  side: number,
  strides: number[],
  bands: number,
): string[] {
  const { node, scalar, list } = builder;
  const shape = node("Shape", [padded]);
  const [height, width] = [1, 2].map((axis) => node("Gather", [shape, scalar(axis)]));
  const starts = (length: string, stride: number): string =>
    node("Range", [scalar(0), node("Sub", [length, scalar(side - 1)]), scalar(stride)]);
  const taps = Array.from({ length: side * side }, (_, tap) => tap);
  const offsets = node("Add", [
    node("Mul", [list(...taps.map((tap) => Math.floor(tap / side))), width]),
    list(...taps.map((tap) => tap % side)),
  ]);
  const inRow = node("Add", [node("Reshape", [starts(width, strides[1]), list(-1, 1)]), offsets]);
  const rows = node("Reshape", [node("Mul", [starts(height, strides[0]), width]), list(-1, 1, 1)]);
  return (bands > 1 ? builder.nodes("Split", [rows], bands) : [rows]).map((band) => node("Add", [band, inRow]));
}

/** For each convolution, its output's height as a multiple of the latent's. */
export async function scalesOf(
  document: Document,
  layers: Node[],
  prober: GraphProber,
  feeds: Tensors,
): Promise<number[]> {
  const shapes = layers.map(({ outputs: [name] }) => ({ op: "Shape", inputs: [name], outputs: [`${name}.shape`] }));
  const names = shapes.map(({ outputs: [name] }) => name);
  const found = await prober.probe({ ...document, nodes: [...document.nodes, ...shapes] }, names, feeds);
  return names.map((name) => Number(found[name].data[2]) / feeds[document.inputs[0].name].dims[2]);
}
