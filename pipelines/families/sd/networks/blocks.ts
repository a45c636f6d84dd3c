// What the UNet and the VAE have in common.

import { weightOf } from "../../../onnx/document.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "../../../onnx/unfuse/layout.ts";
import type { Net } from "./net.ts";

export interface Norm {
  groups: number;
  epsilon: number;
}

export function normalised(net: Net, x: string, module: string, { groups, epsilon }: Norm): string {
  return net.silu(net.groupNorm(x, module, groups, epsilon));
}

/** `time` is the timestep's embedding, past its activation. */
export function resnet(net: Net, x: string, module: string, norm: Norm, time?: string): string {
  let hidden = net.conv(normalised(net, x, `${module}.norm1`, norm), `${module}.conv1`);
  if (time) hidden = net.add(hidden, net.reshape(net.linear(time, `${module}.time_emb_proj`), 0, -1, 1, 1));
  hidden = net.conv(normalised(net, hidden, `${module}.norm2`, norm), `${module}.conv2`);
  return net.add(net.has(`${module}.conv_shortcut`) ? net.conv(x, `${module}.conv_shortcut`) : x, hidden);
}

export function attention(net: Net, x: string, context: string, module: string, heads: number): string {
  const operands = ["q", "k", "v"].map((name) => net.linear(name === "q" ? x : context, `${module}.to_${name}`));
  return net.linear(net.attend(operands, net.shape(`${module}.to_q`)[0], heads), `${module}.to_out.0`);
}

/** Applies `change` to a picture as a list of its pixels. */
export function asTokens(net: Net, x: string, change: (tokens: string) => string): string {
  // These two transposes cancel against those of a GPU's channels-last operators.
  const pixels = net.transpose(x, ...CHANNELS_LAST);
  const shape = net.node("Shape", [pixels]);
  const listed = net.node("Concat", [net.list(0, -1), net.node("Gather", [shape, net.list(3)])], { axis: 0 });
  const tokens = change(net.node("Reshape", [pixels, listed]));
  return net.transpose(net.node("Reshape", [tokens, shape]), ...CHANNELS_FIRST);
}

/** Leaves `x` as it is in the last block, which has no upsampler. */
export function upsampled(net: Net, x: string, block: string): string {
  if (!net.has(`${block}.upsamplers`)) return x;
  const larger = net.node("Resize", [x, "", net.constant(weightOf(Float32Array.of(1, 1, 2, 2)))], {
    mode: "nearest",
    coordinate_transformation_mode: "asymmetric",
    nearest_mode: "floor",
  });
  return net.conv(larger, `${block}.upsamplers.0.conv`);
}
