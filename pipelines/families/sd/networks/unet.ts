// The UNet of Stable Diffusion 1, 2 and XL. Its tensors tell its layout, and the config only what they cannot.

import { z } from "zod";
import { EaselError } from "../../../../lib/errors.ts";
import { quote } from "../../../../lib/field-types.ts";
import { type Document, weightOf } from "../../../onnx/document.ts";
import type { Weights } from "../../../weights/stored-tensor.ts";
import type { Style } from "../../part.ts";
import { asTokens, attention, normalised, resnet, upsampled } from "./blocks.ts";
import { floats, Net } from "./net.ts";

const byLevel = <T>(schema: z.ZodType<T>): z.ZodType<T | T[]> => schema.or(z.array(schema).min(1));
const heads = byLevel(z.int().min(1)).nullish();

export const unetConfigSchema = z.object({
  // An old slip of diffusers: unless the second is there, the first is the number of heads.
  attention_head_dim: heads,
  num_attention_heads: heads,
  only_cross_attention: byLevel(z.boolean()).default(false),
  norm_num_groups: z.int().min(1).default(32),
  norm_eps: z.number().positive().default(1e-5),
  freq_shift: z.number().default(0),
  addition_time_embed_dim: z.int().min(2).nullish(),
  // No Stable Diffusion changes these, and no tensor would show that one had.
  act_fn: z.enum(["silu", "swish"]).optional(),
  flip_sin_to_cos: z.literal(true).optional(),
  center_input_sample: z.literal(false).optional(),
  downsample_padding: z.literal(1).optional(),
  mid_block_scale_factor: z.literal(1).optional(),
  resnet_time_scale_shift: z.literal("default").optional(),
});

export type UnetConfig = z.infer<typeof unetConfigSchema>;

const TEXT = "encoder_hidden_states";
const TIME_IDS = 6;
const TIME_ID_WIDTH = 256;
const SD1_TEXT_WIDTH = 768;

/** Stable Diffusion 1, which projects by convolutions, has 8 heads. The later ones have one for each 64 channels. */
function usualHeads(net: Net, module: string): number {
  const [width, , side] = net.shape(`${module}.proj_in`);
  return side && net.shape(`${module}.transformer_blocks.0.attn2.to_k`)[1] <= SD1_TEXT_WIDTH ? 8 : width / 64;
}

/** For each batch item, the cosines and sines of each of its numbers. Half precision would blur the angles. */
function waves(net: Net, numbers: string, width: number, shift: number): string {
  const half = width / 2;
  const rates = Float32Array.from({ length: half }, (_, i) => 10000 ** (-i / (half - shift)));
  const angles = net.node("Mul", [net.reshape(numbers, 0, -1, 1), net.constant(weightOf(rates))]);
  const both = net.node("Concat", ["Cos", "Sin"].map((op) => net.node(op, [angles])), { axis: -1 });
  return net.taken(net.reshape(both, 0, -1));
}

function timeEmbedding(net: Net, config: UnetConfig): string {
  const perceptron = (x: string, module: string): string =>
    net.linear(net.silu(net.linear(x, `${module}.linear_1`)), `${module}.linear_2`);
  let step = waves(net, "timestep", net.shape("time_embedding.linear_1")[1], config.freq_shift);
  if (net.has("time_embedding.cond_proj")) {
    step = net.add(step, net.linear(net.taken("timestep_cond"), "time_embedding.cond_proj"));
  }
  const time = perceptron(step, "time_embedding");
  if (!net.has("add_embedding")) return time;
  const sizes = waves(net, "time_ids", config.addition_time_embed_dim ?? TIME_ID_WIDTH, config.freq_shift);
  return net.add(
    time,
    perceptron(net.node("Concat", [net.taken("text_embeds"), sizes], { axis: -1 }), "add_embedding"),
  );
}

function transformer(net: Net, x: string, text: string, module: string, config: UnetConfig, level: number): string {
  if (!net.has(module)) return x;
  const here = <T>(setting: T | T[]): T => Array.isArray(setting) ? setting[level] : setting;
  const heads = here(config.num_attention_heads ?? config.attention_head_dim ?? usualHeads(net, module));
  const readsOnlyText = here(config.only_cross_attention) && !module.startsWith("mid");
  const normal = net.groupNorm(x, `${module}.norm`, config.norm_num_groups, 1e-6);
  const change = asTokens(net, normal, (pixels) => {
    let tokens = net.linear(pixels, `${module}.proj_in`);
    for (const block of net.members(`${module}.transformer_blocks`)) {
      const own = net.layerNorm(tokens, `${block}.norm1`);
      tokens = net.add(tokens, attention(net, own, readsOnlyText ? text : own, `${block}.attn1`, heads));
      tokens = net.add(tokens, attention(net, net.layerNorm(tokens, `${block}.norm2`), text, `${block}.attn2`, heads));
      const wide = net.linear(net.layerNorm(tokens, `${block}.norm3`), `${block}.ff.net.0.proj`);
      const [value, gate] = net.nodes("Split", [wide], 2, { axis: -1 });
      tokens = net.add(tokens, net.linear(net.node("Mul", [value, net.gelu(gate)]), `${block}.ff.net.2`));
    }
    return net.linear(tokens, `${module}.proj_out`);
  });
  return net.add(change, x);
}

function inputsOf(net: Net, weights: Weights, config: UnetConfig): Document["inputs"] {
  const widthOf = (module: string): number => net.shape(module)[1];
  const textWidth = [...weights].find(([name]) => name.endsWith("attn2.to_k.weight"))?.[1].shape[1];
  const sizesWidth = TIME_IDS * (config.addition_time_embed_dim ?? TIME_ID_WIDTH);
  return [
    floats("sample", widthOf("conv_in"), undefined, undefined),
    floats("timestep"),
    floats(TEXT, undefined, textWidth),
    ...net.has("time_embedding.cond_proj") ? [floats("timestep_cond", widthOf("time_embedding.cond_proj"))] : [],
    ...net.has("add_embedding")
      ? [floats("text_embeds", widthOf("add_embedding.linear_1") - sizesWidth), floats("time_ids", TIME_IDS)]
      : [],
  ];
}

export function buildUnet(weights: Weights, config: UnetConfig, style: Style): Document {
  const net = new Net("UNet", weights, style);
  const norm = { groups: config.norm_num_groups, epsilon: config.norm_eps };
  const [time, text] = [net.silu(timeEmbedding(net, config)), net.taken(TEXT)];
  const layer = (x: string, module: string, level: number): string =>
    transformer(net, resnet(net, x, module, norm, time), text, module.replace("resnets", "attentions"), config, level);

  let x = net.conv(net.taken("sample"), "conv_in");
  const [skips, levels] = [[x], net.members("down_blocks")];
  for (const [level, block] of levels.entries()) {
    for (const module of net.members(`${block}.resnets`)) skips.push(x = layer(x, module, level));
    if (net.has(`${block}.downsamplers`)) {
      skips.push(x = net.conv(x, `${block}.downsamplers.0.conv`, { strides: [2, 2] }));
    }
  }
  for (const module of net.members("mid_block.resnets")) x = layer(x, module, levels.length - 1);
  for (const [index, block] of net.members("up_blocks").entries()) {
    for (const module of net.members(`${block}.resnets`)) {
      x = layer(net.node("Concat", [x, skips.pop() ?? ""], { axis: 1 }), module, levels.length - 1 - index);
    }
    x = upsampled(net, x, block);
  }
  x = net.conv(normalised(net, x, "conv_norm_out", norm), "conv_out");
  const [unknown] = net.unused;
  if (unknown) {
    throw new EaselError(
      `Its UNet has a layer that Stable Diffusion 1, 2 and XL lack (${
        quote(unknown)
      }): use a plain text-to-image model`,
    );
  }
  return net.finish(inputsOf(net, weights, config), { out_sample: x });
}
