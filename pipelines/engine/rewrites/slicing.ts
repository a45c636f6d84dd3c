// Attention's scores grow with the square of a picture's area. Taken for some of the queries at a time, they do not.

import { floatOf } from "../../onnx/attributes.ts";
import { type Document, type Node, RUNTIME_DOMAIN } from "../../onnx/document.ts";
import { bytesIn, type Facts } from "../../onnx/shapes/fact.ts";
import { factIn } from "../../onnx/shapes/infer.ts";
import { SubgraphBuilder } from "../../onnx/subgraph.ts";
import { weightOfNumbers } from "../../onnx/weights.ts";

export interface AttentionForm {
  /** As the runtime's operator, and not spelled out. */
  fused: boolean;
  slices: number;
}

/** Fewer would leave a GPU idle between launches. */
const LEAST_QUERIES = 128;

/** With no mask or bias. */
export const isPlainAttention = ({ op, inputs }: Node): boolean =>
  op === "MultiHeadAttention" && inputs.length === 3 && inputs.every(Boolean);

export const headWidthOf = ({ inputs: [query], attributes }: Node, facts: Facts): number =>
  factIn(facts, query).shape[2] / Number(attributes?.num_heads);

export function scoreBytesOf({ inputs, attributes }: Node, facts: Facts): number {
  const [{ type, shape: [batch, queries] }, { shape: [, keys] }] = inputs.map((name) => factIn(facts, name));
  return bytesIn({ type, shape: [batch, Number(attributes?.num_heads), queries, keys] });
}

/** A power of two, which divides most pictures evenly, so that all slices can use the same buffers. */
export function slicesFor(node: Node, facts: Facts, mostBytes: number): number {
  const [bytes, [, queries]] = [scoreBytesOf(node, facts), factIn(facts, node.inputs[0]).shape];
  let slices = 1;
  while (bytes / slices > mostBytes && queries / slices >= 2 * LEAST_QUERIES) slices *= 2;
  return slices;
}

/**
 * Each slice is cut from the front of the queries, and its result is joined to their end. So each waits for the one
 * before, and no provider can schedule them side by side, with all their scores at once.
 */
function inTurn(
  { node, list }: SubgraphBuilder,
  queries: string,
  axis: number,
  slices: number,
  attend: (some: string) => string,
): string {
  if (slices === 1) return attend(queries);
  const [zero, axes] = [list(0), list(axis)];
  const all = node("Gather", [node("Shape", [queries]), axes]);
  const usual = node("Div", [all, list(slices)]);
  const last = node("Sub", [all, node("Mul", [usual, list(slices - 1)])]);
  for (let slice = 1; slice <= slices; slice++) {
    const count = slice < slices ? usual : last;
    const result = attend(node("Slice", [queries, zero, count, axes]));
    queries = node("Concat", [node("Slice", [queries, count, all, axes]), result], { axis });
  }
  return queries;
}

function spelledOut(builder: SubgraphBuilder, fused: Node, facts: Facts, slices: number): void {
  const { node, list } = builder;
  const [heads, width] = [Number(fused.attributes?.num_heads), headWidthOf(fused, facts)];
  const scale = floatOf(fused.attributes?.scale) || width ** -0.5;
  const factor = builder.weight(weightOfNumbers([scale], factIn(facts, fused.inputs[0]).type, []));
  // Scaled before the product, which could otherwise overflow half precision.
  const [query, key, value] = fused.inputs.with(0, node("Mul", [fused.inputs[0], factor])).map((operand, i) =>
    node("Transpose", [node("Reshape", [operand, list(0, 0, heads, width)])], {
      perm: i === 1 ? [0, 2, 3, 1] : [0, 2, 1, 3],
    })
  );
  const attend = (some: string): string =>
    node("MatMul", [node("Softmax", [node("MatMul", [some, key])], { axis: 3 }), value]);
  const mixed = node("Transpose", [inTurn(builder, query, 2, slices, attend)], { perm: [0, 2, 1, 3] });
  node("Reshape", [mixed, list(0, 0, heads * width)]);
}

/** `facts` give the types and the heads' widths. The result takes any size with as many queries as slices. */
export function withAttentionAs(document: Document, facts: Facts, forms: Map<Node, AttentionForm>): Document {
  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node) => {
    const { fused = true, slices = 1 } = forms.get(node) ?? {};
    if (fused && slices === 1) return node;
    const [builder, [query, ...others]] = [new SubgraphBuilder(node.outputs[0]), node.inputs];
    const attend = (some: string): string => builder.node(node.op, [some, ...others], node.attributes, RUNTIME_DOMAIN);
    if (fused) inTurn(builder, query, 1, slices, attend);
    else spelledOut(builder, node, facts, slices);
    const subgraph = builder.finish();
    for (const entry of subgraph.weights) weights.set(...entry);
    return subgraph.nodes;
  });
  return { ...document, nodes, weights };
}
