// Finds the norms and gates that exporters spell out, so that each can be written in the way that suits the CPU.

import { EaselError } from "../../../lib/errors.ts";
import { type Document, extract, floatsOf, type Node, producers, RUNTIME_DOMAIN } from "../../onnx/document.ts";
import type { Weight } from "../../onnx/document.ts";
import type { Tensors } from "../../onnx/graph-prober.ts";
import type { Facts } from "../../onnx/shapes/fact.ts";
import { inferShapes } from "../../onnx/shapes/infer.ts";
import { SubgraphBuilder } from "../../onnx/subgraph.ts";
import { lazyWeight } from "../../onnx/weights.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { Survey, withFusions } from "../rewrites/fusion.ts";
import { fusionsIn } from "../rewrites/patterns.ts";
import { withoutCopies } from "../rewrites/tidy.ts";

/** A GEGLU's product keeps its name for the first half of its outputs. This is that of the second. */
export const gateOf = (product: string): string => `${product}.gate`;

/** diffusers divides each block's result by a setting that is 1 in every Stable Diffusion. */
function withoutUnitDivisors(document: Document, facts: Facts): Document {
  const isOne = (name: string): boolean =>
    document.weights.get(name)?.shape.length === 0 && facts.get(name)?.values?.[0] === 1;
  const nodes = document.nodes.map((node) =>
    node.op === "Div" && isOne(node.inputs[1])
      ? { op: "Identity", inputs: [node.inputs[0]], outputs: node.outputs }
      : node
  );
  return { ...document, nodes };
}

/** Along the last axis. */
function halvesOf(weight: Weight): Weight[] {
  const width = weight.shape[weight.shape.length - 1] / 2;
  const shape = weight.shape.with(-1, width);
  return [0, width].map((start) =>
    lazyWeight(shape, () => {
      const [whole, half] = [floatsOf(weight), new Float32Array(countOf(shape))];
      for (let at = 0; at < half.length; at += width) {
        half.set(whole.subarray(2 * at + start, 2 * at + start + width), at);
      }
      return half;
    })
  );
}

/** Two products in place of one whose result is then copied into halves. */
function withSplitGates(document: Document): Document {
  const [producer, weights, replaced] = [producers(document), new Map(document.weights), new Map<Node, Node[]>()];
  for (const geglu of document.nodes.filter(({ op }) => op === "BiasSplitGelu")) {
    const [[name, bias], builder] = [geglu.inputs, new SubgraphBuilder(geglu.outputs[0])];
    const product = producer.get(name);
    const [matrix, biases] = [weights.get(product?.inputs[1] ?? ""), weights.get(bias)];
    const isAlone = document.nodes.every((node) => node === geglu || !node.inputs.includes(name));
    if (product?.op !== "MatMul" || matrix?.shape.length !== 2 || !biases || !isAlone) continue;
    const [names, halves] = [[name, gateOf(name)], [matrix, biases].map(halvesOf)];
    const [value, gate] = names.map((half, i) => builder.node("Add", [half, builder.weight(halves[1][i])]));
    const operands = halves[0].map((half) => [product.inputs[0], builder.weight(half)]);
    builder.node("Mul", [value, builder.node("Gelu", [gate], {}, RUNTIME_DOMAIN)]);
    const subgraph = builder.finish();
    for (const entry of subgraph.weights) weights.set(...entry);
    replaced.set(product, names.map((half, i) => ({ op: "MatMul", inputs: operands[i], outputs: [half] })));
    replaced.set(geglu, subgraph.nodes);
  }
  return extract({ ...document, weights, nodes: document.nodes.flatMap((node) => replaced.get(node) ?? node) });
}

/** The result has GroupNorm, and runs only once it is lowered. A graph whose sizes cannot be told is left as it is. */
export async function fused(document: Document, feeds: Tensors): Promise<Document> {
  let facts: Facts;
  try {
    facts = inferShapes(
      document,
      Object.fromEntries(Object.entries(feeds).map(([name, { dims }]) => [name, [...dims]])),
    );
  } catch (error) {
    if (error instanceof EaselError) return document;
    throw error;
  }
  const survey = new Survey(withoutCopies(withoutUnitDivisors(document, facts), facts), facts);
  return withSplitGates(await withFusions(survey, fusionsIn(survey)));
}
