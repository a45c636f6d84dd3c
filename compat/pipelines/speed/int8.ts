// Chooses the layers to compute in 8 bits: those that are large, and that keep close to float on the user's own model.

import { errorNodes } from "../../../pipelines/engine/cpu/choose-int8.ts";
import {
  type Document,
  extract,
  type Node,
  TYPES,
  valuesAfter,
  type Weight,
  weightOf,
} from "../../../pipelines/onnx/document.ts";
import type { GraphProber, Tensors } from "../../../pipelines/onnx/graph-prober.ts";
import { TEXT } from "../../../pipelines/onnx/staged.ts";
import { isPlainConvolution, scalesOf, type Subgraph } from "../../../pipelines/onnx/subgraph.ts";
import { toTensor } from "../../../pipelines/onnx/tensors.ts";
import { int8Convolution, int8Product } from "./int8-layers.ts";

/** Narrower layers gain no time. They include the first and the last, which errors would show in most. */
const FEWEST_CHANNELS = 48;
/** Of a layer's output, as a share of its size. */
const MOST_ERROR = 0.04;
/** A larger matrix of patches, at a latent of 64 × 64, is made in bands. */
const MOST_PATCH_BYTES = 80e6;

/** What reads only the prompt runs once, so it may as well stay exact. */
function layersOf(document: Document): { node: Node; kernel: Weight }[] {
  const stepwise = valuesAfter(document, document.inputs.map(({ name }) => name).filter((name) => name !== TEXT));
  return document.nodes.flatMap((node) => {
    const kernel = document.weights.get(node.inputs[1]);
    if (kernel?.type !== TYPES.float32 || !stepwise.has(node.inputs[0])) return [];
    const fits = isPlainConvolution(node, kernel) || (node.op === "MatMul" && kernel.shape.length === 2);
    return fits && Math.min(...kernel.shape.slice(0, 2)) >= FEWEST_CHANNELS ? { node, kernel } : [];
  });
}

/** Working sizes are multiples of eight latent rows, so a layer at the latent's size or above can have eight bands. */
function bandsFor({ shape: [, channels, side] }: Weight, scale: number): number {
  const bytes = (64 * scale) ** 2 * channels * side * side;
  return scale % 1 ? 1 : [1, 2, 4].find((bands) => bytes / bands <= MOST_PATCH_BYTES) ?? 8;
}

/** An x86 CPU without VNNI adds pairs of products in 16 bits, which only weights of 7 bits cannot overflow. */
async function safeLevels({ opsets }: Document, prober: GraphProber): Promise<number> {
  const ones = new Float32Array(64 * 64).fill(1);
  const product = { op: "MatMul", inputs: ["ones"], outputs: [] };
  const subgraph = int8Product(product, { ...weightOf(ones, [64, 64]), levels: 127 }, "sums");
  const document = { ...subgraph, opsets, inputs: [{ name: "ones", type: TYPES.float32 }], outputs: [] };
  const { sums } = await prober.probe(document, ["sums"], { ones: toTensor("float32", ones, [64, 64]) });
  return Math.round(Number(sums.data[0])) === 64 ? 127 : 63;
}

/** Yields the share that is done. Each of `samples` is a set of inputs to try the layers on. */
export async function* withInt8(
  document: Document,
  prober: GraphProber,
  samples: Tensors[],
): AsyncGenerator<number, Document> {
  const layers = layersOf(document);
  const names = layers.map(({ node }) => node.outputs[0]);
  const scales = await scalesOf(document, layers.map(({ node }) => node), prober, samples[0]);
  const levels = await safeLevels(document, prober);
  const twins = new Map<string, Subgraph>();
  for (const [index, layer] of layers.entries()) {
    const { node, node: { outputs: [name] } } = layer;
    const kernel = { ...layer.kernel, levels };
    const subgraph = node.op === "MatMul" ? int8Product(node, kernel, `${name}.int8`) : int8Convolution(
      node,
      kernel,
      `${name}.int8`,
      bandsFor(kernel, scales[index]),
    );
    twins.set(name, subgraph);
    yield 0.7 * index / layers.length;
  }
  const weights = new Map([...document.weights, ...[...twins.values()].flatMap((subgraph) => [...subgraph.weights])]);
  const edited = (edit: (node: Node, subgraph: Subgraph) => Node[]): Document => ({
    ...document,
    weights,
    nodes: document.nodes.flatMap((node) => {
      const subgraph = twins.get(node.outputs[0]);
      return subgraph ? edit(node, subgraph) : node;
    }),
  });

  const sideBySide = edited((
    node,
    subgraph,
  ) => [node, ...subgraph.nodes, ...errorNodes(node.outputs[0], `${node.outputs[0]}.int8`)]);
  const poor = new Set<string>();
  for (const feeds of samples) {
    const errors = await prober.probe(sideBySide, names.map((name) => `${name}.error`), feeds);
    for (const name of names) if (!(Number(errors[`${name}.error`].data[0]) <= MOST_ERROR)) poor.add(name);
    yield 0.9;
  }
  return extract(edited((node, subgraph) => {
    const [name] = node.outputs;
    return poor.has(name) ? [node] : [...subgraph.nodes, { op: "Identity", inputs: [`${name}.int8`], outputs: [name] }];
  }));
}
