// Normalisations, and the sums that were fused into them.

import type { Node } from "../document.ts";
import type { Draft, Expansion } from "./draft.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "./layout.ts";

const GROUP_EPSILON = { float: 1e-5 };
const LAYER_EPSILON = { float: 1e-12 };

/** A vector, shaped to apply to each channel of a picture. */
function byChannel(draft: Draft, name: string): string {
  const stored = draft.source.weights.get(name);
  const column = stored
    ? draft.weight({ ...stored, shape: [...stored.shape, 1, 1] })
    : draft.node("Reshape", [name, draft.list(-1, 1, 1)]);
  return draft.matched(column, draft.source.types.get(name));
}

/** The two terms of a sum, with the bias back on the MatMul that it was taken from, if that is behind either. */
function withBiasRestored(draft: Draft, terms: string[], bias?: string): string[] | undefined {
  if (!bias) return terms;
  for (const [index, term] of terms.entries()) {
    const reshape = draft.madeBy("Reshape", term);
    const product = draft.madeBy("MatMul", reshape?.inputs[0] ?? term);
    const [matrix, vector] = [product?.inputs[1] ?? "", bias].map((name) => draft.source.weights.get(name));
    if (!product || !matrix || matrix.shape[1] !== vector?.shape[0]) continue;
    const layer = draft.plus(product.outputs[0], bias);
    return terms.with(index, reshape ? draft.node("Reshape", [layer, reshape.inputs[1]], reshape.attributes) : layer);
  }
}

/** Also SkipGroupNorm, whose second output is the sum that it normalises. */
export const groupNorm: Expansion = ({ inputs: [input, gamma, beta, skip, bias], attributes = {} }, draft) => {
  const { node, list, plus } = draft;
  const { groups, activation, epsilon = GROUP_EPSILON, channels_last: isLast = 1 } = attributes;
  const turned = (name: string, perm: number[]): string => isLast ? node("Transpose", [name], { perm }) : name;
  // The time embedding may come as a matrix.
  const picture = (name: string): string =>
    draft.madeBy("Gemm", name) ? node("Reshape", [name, list(0, -1, 1, 1)]) : turned(name, CHANNELS_FIRST);
  const terms = skip ? [input, skip] : [input];
  const restored = isLast ? withBiasRestored(draft, terms, bias) : undefined;
  const added = (restored ?? terms).map(picture).reduce(plus);
  const sum = bias && !restored ? plus(added, byChannel(draft, bias)) : added;

  const count = Number(groups);
  const [ones, zeros] = [1, 0].map((value) => draft.floats(Array(count).fill(value)));
  const normal = node("InstanceNormalization", [node("Reshape", [sum, list(0, count, -1)]), ones, zeros], { epsilon });
  const scaled = node("Mul", [node("Reshape", [normal, node("Shape", [sum])]), byChannel(draft, gamma)]);
  const shifted = plus(scaled, byChannel(draft, beta));
  const result = activation ? node("Mul", [shifted, node("Sigmoid", [shifted])]) : shifted;
  return [result, sum].map((name) => turned(name, CHANNELS_LAST));
};

/** The runtime has LayerNormalization at every opset, though the standard only has it from 17. */
function layerNorm(draft: Draft, { attributes = {} }: Node, operands: string[]): string {
  return draft.node("LayerNormalization", operands.filter(Boolean), {
    axis: -1,
    epsilon: attributes.epsilon ?? LAYER_EPSILON,
  });
}

export const skipLayerNorm: Expansion = (fused, draft) => {
  const [input, skip, gamma, beta, bias] = fused.inputs;
  const sum = (withBiasRestored(draft, [input, skip], bias) ?? [input, bias, skip]).reduce(draft.plus);
  return [layerNorm(draft, fused, [sum, gamma, beta]), undefined, undefined, sum];
};

/** 0, 1, 2 and so on, for each token of a batch of sequences. */
export function positionsOf({ node, scalar }: Draft, batch: string): string {
  return node("Range", [scalar(0), node("Gather", [node("Shape", [batch]), scalar(1)]), scalar(1)]);
}

export const embedLayerNorm: Expansion = (fused, draft) => {
  const [ids, segmentIds, words, positions, segments, gamma, beta, , positionIds] = fused.inputs;
  const sum = [[words, ids], [positions, positionIds || positionsOf(draft, ids)], [segments, segmentIds]]
    .filter(([table]) => table).map((operands) => draft.node("Gather", operands)).reduce(draft.plus);
  return [layerNorm(draft, fused, [sum, gamma, beta]), undefined, sum];
};
