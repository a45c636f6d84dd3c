// Convolutions, and operators that took in the bias of the layer before them.

import { RUNTIME_DOMAIN } from "../document.ts";
import type { Expansion } from "./draft.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "./layout.ts";
import { kernelChannelsFirst } from "./weights.ts";

/** From this opset, Split must be told how many parts to make. */
const COUNTED_SPLIT = 18;

export const nhwcConv: Expansion = ({ inputs: [input, kernel, ...bias], attributes }, draft) => {
  const turned = (name: string): string => draft.node("Transpose", [name], { perm: CHANNELS_FIRST });
  const stored = draft.source.weights.get(kernel);
  const operands = [turned(input), stored ? draft.weight(kernelChannelsFirst(stored)) : turned(kernel), ...bias];
  return [draft.node("Transpose", [draft.node("Conv", operands, attributes)], { perm: CHANNELS_LAST })];
};

export const biasAdd: Expansion = ({ inputs: [input, bias, skip] }, { plus }) => [plus(plus(input, bias), skip)];

export const biasSplitGelu: Expansion = ({ inputs: [input, bias] }, draft) => {
  const attributes = { axis: -1, ...(draft.source.opset >= COUNTED_SPLIT && { num_outputs: 2 }) };
  const [value, gate] = draft.nodes("Split", [draft.plus(input, bias)], 2, attributes);
  return [draft.node("Mul", [value, draft.node("Gelu", [gate], {}, RUNTIME_DOMAIN)])];
};

export function biased(activation: string): Expansion {
  return ({ inputs: [input, bias] }, { node, plus }) =>
    bias ? [node(activation, [plus(input, bias)], {}, RUNTIME_DOMAIN)] : undefined;
}

export const gemmFastGelu: Expansion = ({ inputs: [input, matrix, bias] }, { node, plus }) => {
  return [node("FastGelu", [plus(node("MatMul", [input, matrix]), bias)], {}, RUNTIME_DOMAIN)];
};

/** The runtime makes it of an Add and a Softmax, and keeps their operands and axis. */
export const biasSoftmax: Expansion = ({ inputs: [scores, bias], attributes: { axis = 1 } = {} }, { node, plus }) => {
  return [node("Softmax", [plus(scores, bias)], { axis })];
};
