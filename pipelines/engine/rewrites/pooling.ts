// Self-attention costs by the square of the picture's area, and neighbouring tokens are much alike. So at a UNet's
// finest level of attention, each query meets a quarter of the keys (Smith et al., 2024: token downsampling).

import { type Document, extract, type Node, valuesAfter, weightOf } from "../../onnx/document.ts";
import type { GraphProber, Tensors } from "../../onnx/graph-prober.ts";
import { type Subgraph, SubgraphBuilder } from "../../onnx/subgraph.ts";
import { relativeError } from "../../onnx/tensors.ts";

const LATENT = "sample";
/** A latent's sides are multiples of eight, so they stay even down to a quarter. */
const SHRINKINGS = [1, 2, 4];
/** Of the UNet's output, as a share of its size. */
const MOST_ERROR = 0.1;

/** The mean of each square of four tokens. A row of them is the latent's width over `shrinking`. */
function pooled(tokens: string, channels: number, shrinking: number): Subgraph {
  const builder = new SubgraphBuilder(`${tokens}.pooled`);
  const { node, list } = builder;
  const pairs = node("Div", [node("Gather", [node("Shape", [LATENT]), list(3)]), list(2 * shrinking)]);
  const squares = node("Reshape", [tokens, node("Concat", [list(0, -1, 2), pairs, list(2, channels)], { axis: 0 })]);
  const part = (value: string, index: number, axis: number): string =>
    node("Gather", [value, builder.scalar(index)], { axis });
  const halved = (value: string, axis: number): string => node("Add", [part(value, 0, axis), part(value, 1, axis)]);
  const mean = node("Mul", [halved(halved(squares, 4), 2), builder.weight(weightOf(Float32Array.of(0.25), []))]);
  node("Reshape", [mean, list(0, -1, channels)]);
  return builder.finish();
}

/** Leaves the graph as it is when pooling changes its output too much on any of `samples`. */
export async function withPooledKeys(document: Document, prober: GraphProber, samples: Tensors[]): Promise<Document> {
  const pictures = valuesAfter(document, [LATENT], ({ op }) => op === "Shape");
  const layers = document.nodes.filter(({ op, inputs }) => op === "MultiHeadAttention" && pictures.has(inputs[1]));
  const keys = await prober.probe(document, layers.map(({ inputs }) => inputs[1]), samples[0]);
  const most = Math.max(...Object.values(keys).map(({ dims }) => dims[1]));
  const [, , rows, columns] = samples[0][LATENT]?.dims ?? [];
  const shrinking = Math.sqrt(rows * columns / most);
  if (!SHRINKINGS.includes(shrinking)) return document;

  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node): Node[] => {
    const [query, ...operands] = node.inputs;
    if (!layers.includes(node) || keys[operands[0]].dims[1] < most) return [node];
    const twins = operands.map((name) => pooled(name, keys[operands[0]].dims[2], shrinking));
    for (const [name, weight] of twins.flatMap((subgraph) => [...subgraph.weights])) weights.set(name, weight);
    return [...twins.flatMap((subgraph) => subgraph.nodes), {
      ...node,
      inputs: [query, ...operands.map((name) => `${name}.pooled`)],
    }];
  });
  const [result, [{ name }]] = [extract({ ...document, nodes, weights }), document.outputs];
  for (const feeds of samples) {
    const [after, before] = [await prober.probe(result, [name], feeds), await prober.probe(document, [name], feeds)];
    if (!(relativeError(after[name], before[name]) <= MOST_ERROR)) return document;
  }
  return result;
}
