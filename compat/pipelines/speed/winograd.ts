// A 3 × 3 convolution in a quarter of the multiplications, as F(4 × 4, 3 × 3) of Lavin and Gray (2016). It gives the
// same result up to rounding, and needs four times the weights. So it suits layers that are wide but have few.

import { COLLECT, SPREAD, transformed } from "../../../pipelines/engine/cpu/winograd.ts";
import { type Document, extract, type Node, TYPES, type Weight } from "../../../pipelines/onnx/document.ts";
import type { GraphProber, Tensors } from "../../../pipelines/onnx/graph-prober.ts";
import {
  isPlainConvolution,
  patchIndices,
  scalesOf,
  type Subgraph,
  SubgraphBuilder,
} from "../../../pipelines/onnx/subgraph.ts";

const [TILE, PATCH] = [4, 6];
const FEWEST_CHANNELS = 256;
const MOST_WEIGHTS = 8e6;

function twinOf({ inputs: [input, , bias], outputs: [output] }: Node, kernel: Weight): Subgraph {
  const [[outputs, inputs], builder] = [kernel.shape, new SubgraphBuilder(output)];
  const { node, list } = builder;
  const reshape = (value: string, ...shape: number[]): string => node("Reshape", [value, list(...shape)]);
  const padded = node("Pad", [node("Transpose", [input], { perm: [0, 2, 3, 1] }), list(0, 1, 1, 0, 0, 1, 1, 0)]);
  const indices = node("Transpose", patchIndices(builder, padded, PATCH, [TILE, TILE], 1), { perm: [2, 0, 1] });
  const patches = node("Gather", [reshape(padded, 0, -1, inputs), indices], { axis: 1 });
  const spread = node("MatMul", [builder.weight(SPREAD), reshape(patches, 0, 0, -1)]);
  const mixed = node("MatMul", [reshape(spread, 0, 0, -1, inputs), builder.weight(transformed(kernel))]);
  const tiles = node("MatMul", [builder.weight(COLLECT), reshape(mixed, 0, 0, -1)]);

  const [height, width] = [2, 3].map((axis) => node("Gather", [node("Shape", [input]), list(axis)]));
  const shaped = (value: string, ...sizes: string[]): string =>
    node("Reshape", [value, node("Concat", sizes, { axis: 0 })]);
  const grid = shaped(tiles, list(0, TILE, TILE), node("Div", [height, list(TILE)]), list(-1, outputs));
  const pixels = shaped(node("Transpose", [grid], { perm: [0, 3, 1, 4, 2, 5] }), list(0), height, width, list(outputs));
  node("Transpose", [bias ? node("Add", [pixels, bias]) : pixels], { perm: [0, 3, 1, 2] });
  return builder.finish();
}

function suits(node: Node, kernel?: Weight): boolean {
  if (kernel?.type !== TYPES.float32 || !isPlainConvolution(node, kernel)) return false;
  const [[outputs, inputs, side], { pads, strides = [1, 1] } = {}] = [kernel.shape, node.attributes];
  const plain = side === 3 && String(pads) === "1,1,1,1" && String(strides) === "1,1";
  return plain && Math.min(outputs, inputs) >= FEWEST_CHANNELS && 9 * outputs * inputs <= MOST_WEIGHTS;
}

/** For a UNet's two outer levels. A latent's sides are multiples of eight, so theirs are whole numbers of tiles. */
export async function withWinograd(document: Document, prober: GraphProber, feeds: Tensors): Promise<Document> {
  const { nodes, weights } = document;
  const layers = nodes.filter((node) => suits(node, weights.get(node.inputs[1])));
  const scales = await scalesOf(document, layers, prober, feeds);
  const twins = new Map(
    layers.filter((_, i) => scales[i] === 1 || scales[i] === 0.5)
      .map((node) => [node, twinOf(node, weights.get(node.inputs[1]) as Weight)]),
  );
  return extract({
    ...document,
    nodes: nodes.flatMap((node) => twins.get(node)?.nodes ?? node),
    weights: new Map([...weights, ...[...twins.values()].flatMap((subgraph) => [...subgraph.weights])]),
  });
}
