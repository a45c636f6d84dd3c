// Gives the query, key and value of fused attention a MatMul each again.

import { floatOf } from "../attributes.ts";
import { RUNTIME_DOMAIN } from "../document.ts";
import type { GraphNode } from "../graph.ts";
import type { Draft, Expansion } from "./draft.ts";
import { positionsOf } from "./norms.ts";
import { parted } from "./weights.ts";

/** Leaves a score no share, and room to be added to in half precision. */
const HIDDEN = -3e4;

/** The value is packed in with the key, and maybe both with the query. */
export const isPacked = ({ op, inputs }: GraphNode): boolean => op === "MultiHeadAttention" && !inputs[2];

/** The parts of a [batch, tokens, heads, count, size] value, each as [batch, tokens, heads × size]. */
function unpacked(draft: Draft, packed: string, count: number, heads: number): string[] {
  const { node, scalar, list } = draft;
  const product = draft.madeBy("MatMul", draft.madeBy("Reshape", packed)?.inputs[0]);
  const matrix = product && draft.source.weights.get(product.inputs[1]);
  if (matrix) {
    return parted(matrix, Array(count).fill(matrix.shape[1] / count / heads), heads)
      .map((part) => node("MatMul", [product.inputs[0], draft.weight(part)]));
  }
  // An export with a LoRA of its own adds that to the packed product.
  return Array.from(
    { length: count },
    (_, i) => node("Reshape", [node("Gather", [packed, scalar(i)], { axis: 3 }), list(0, 0, -1)]),
  );
}

/** Adds to the query, key and value their parts of one vector. */
function withBiases(draft: Draft, operands: string[], bias?: string, widths?: number[]): string[] {
  const stored = draft.source.weights.get(bias ?? "");
  if (!stored) return operands;
  const parts = parted(stored, widths ?? Array(3).fill(stored.shape[0] / 3));
  return operands.map((operand, i) => draft.plus(operand, draft.weight(parts[i])));
}

export const multiHeadAttention: Expansion = (fused, draft) => {
  const [query, key, value, bias, ...masks] = fused.inputs;
  const [heads, isStored] = [Number(fused.attributes?.num_heads), draft.source.weights.has(bias)];
  if (value && !isStored) return;
  const operands = value
    ? [query, key, value]
    : key
    ? [query, ...unpacked(draft, key, 2, heads)]
    : unpacked(draft, query, 3, heads);
  const rest = [isStored ? "" : bias, ...masks];
  const inputs = [...withBiases(draft, operands, bias), ...rest.some(Boolean) ? rest : []];
  return [draft.node("MultiHeadAttention", inputs, fused.attributes, RUNTIME_DOMAIN)];
};

/** Hides from each token those that follow it. */
function causalMask(draft: Draft, tokens: string): string {
  const { node, list } = draft;
  const positions = positionsOf(draft, tokens);
  const follows = node("Greater", [positions, node("Reshape", [positions, list(-1, 1)])]);
  return node("Where", [follows, draft.floats([HIDDEN], []), draft.floats([0], [])]);
}

/** In standard operators, because not every provider's MultiHeadAttention takes masks. */
function masked(draft: Draft, operands: string[], heads: number, scale: number, masks: string[]): string {
  const { node, list, plus } = draft;
  const [query, key, value] = operands.map((operand, i) =>
    node("Transpose", [node("Reshape", [operand, list(0, 0, heads, -1)])], {
      perm: i === 1 ? [0, 2, 3, 1] : [0, 2, 1, 3],
    })
  );
  const scores = node("MatMul", [node("Mul", [query, draft.floats([scale], [])]), key]);
  const mixed = node("MatMul", [node("Softmax", [masks.reduce(plus, scores)], { axis: 3 }), value]);
  return node("Reshape", [node("Transpose", [mixed], { perm: [0, 2, 1, 3] }), list(0, 0, -1)]);
}

/** Forms that only language models have, with a padding mask, a past or rotary positions, stay as they are. */
export const attention: Expansion = ({ inputs, attributes = {} }, draft) => {
  const [input, packed, bias, padding, past, added] = inputs;
  const { num_heads, unidirectional, scale, qkv_hidden_sizes, do_rotary } = attributes;
  const matrix = draft.source.weights.get(packed);
  if (!matrix || (bias && !draft.source.weights.has(bias)) || padding || past || do_rotary) return;
  const widths: number[] = Array.isArray(qkv_hidden_sizes) ? qkv_hidden_sizes : Array(3).fill(matrix.shape[1] / 3);
  const products = parted(matrix, widths).map((part) => draft.node("MatMul", [input, draft.weight(part)]));
  const operands = withBiases(draft, products, bias, widths);
  const [heads, masks] = [Number(num_heads), [added, unidirectional ? causalMask(draft, input) : ""].filter(Boolean)];
  return [
    masks.length
      ? masked(draft, operands, heads, floatOf(scale) || Math.sqrt(heads / widths[0]), masks)
      : draft.node("MultiHeadAttention", operands, { num_heads, ...(scale && { scale }) }, RUNTIME_DOMAIN),
  ];
};
