// Graphs with a known fault, to put in the place of a toy model's UNet or decoder.

import { buildModel } from "../../pipelines/onnx/build.ts";

const LATENT = [undefined, 4, undefined, undefined];

export function unetOf(nodes, weights = [], moreInputs = []) {
  return buildModel({
    nodes,
    weights,
    inputs: [
      { name: "sample", shape: LATENT },
      { name: "timestep", shape: [undefined] },
      { name: "encoder_hidden_states", shape: [undefined, undefined, undefined] },
      ...moreInputs,
    ],
    outputs: [{ name: "out_sample", shape: LATENT }],
  });
}

/** The logarithm of noise is NaN wherever that is negative. */
export const NAN_UNET = unetOf([{ op: "Log", inputs: ["sample"], outputs: ["out_sample"] }]);

/** An operator of ONNX Runtime's GPU optimiser that has no CPU kernel. */
export const FUSED_UNET = unetOf(
  [{ op: "BiasAdd", domain: "com.microsoft", inputs: ["sample", "bias", "sample"], outputs: ["out_sample"] }],
  [{ name: "bias", shape: [8], values: Array(8).fill(0) }],
);

/** Gives -1 everywhere, at the right size. */
export const BLACK_DECODER = buildModel({
  nodes: [
    { op: "Conv", inputs: ["latent_sample", "nothing", "black"], outputs: ["small"] },
    { op: "Resize", inputs: ["small", "", "scales"], outputs: ["sample"] },
  ],
  inputs: [{ name: "latent_sample", shape: LATENT }],
  outputs: [{ name: "sample", shape: [undefined, 3, undefined, undefined] }],
  weights: [
    { name: "nothing", shape: [3, 4, 1, 1], values: Array(12).fill(0) },
    { name: "black", shape: [3], values: [-1, -1, -1] },
    { name: "scales", shape: [4], values: [1, 1, 8, 8] },
  ],
});
