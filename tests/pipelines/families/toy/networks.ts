import { type Document, TYPES } from "../../../../pipelines/onnx/document.ts";
import { lazyWeight } from "../../../../pipelines/onnx/weights.ts";
import type { Weights } from "../../../../pipelines/weights/stored-tensor.ts";

const node = (to: string, op: string, inputs: string[], attributes = {}) => ({ op, inputs, outputs: [to], attributes });
const TILES = { strides: [4, 4], group: 3 };

const NODES = {
  decoder: [node("picture", "ConvTranspose", ["latent", "toy.decoder"], TILES)],
  encoder: [node("latent", "Conv", ["picture", "toy.encoder"], TILES)],
  // Bayes' rule, and so exact, if each cell is either the colour or, against long odds, black.
  denoiser: [
    node("pastColour", "Sub", ["noisy", "colour"]),
    node("toColour", "ReduceSumSquare", ["pastColour"], { axes: [1] }),
    node("toBlack", "ReduceSumSquare", ["noisy"], { axes: [1] }),
    node("nearer", "Sub", ["toBlack", "toColour"]),
    node("twice", "Add", ["variance", "variance"]),
    node("evidence", "Div", ["nearer", "twice"]),
    node("logOdds", "Add", ["evidence", "toy.logOdds"]),
    node("chance", "Sigmoid", ["logOdds"]),
    node("clean", "Mul", ["chance", "colour"]),
  ],
};
const INPUTS = { decoder: ["latent"], encoder: ["picture"], denoiser: ["noisy", "colour", "variance"] };

export function graphOf(role: keyof typeof NODES, stored: Weights): Document {
  const nodes = NODES[role];
  const used = [...stored].filter(([name]) => nodes.some(({ inputs }) => inputs.includes(name)));
  return {
    nodes,
    weights: new Map(used.map(([name, { shape, read }]) => [name, lazyWeight(shape, read)])),
    inputs: INPUTS[role].map((name) => ({ name, type: TYPES.float32, shape: Array(4).fill(undefined) })),
    outputs: [{ name: nodes[nodes.length - 1].outputs[0], type: TYPES.float32 }],
    opsets: new Map([["", 17]]),
  };
}
