import { z } from "zod";
import { EaselError } from "../../../../lib/errors.ts";
import type { Document } from "../../../onnx/document.ts";
import type { Weights } from "../../../weights/stored-tensor.ts";
import type { Style } from "../../part.ts";
import { LATENT_CHANNELS } from "../latent-format.ts";
import { asTokens, attention, type Norm, normalised, resnet, upsampled } from "./blocks.ts";
import { floats, Net } from "./net.ts";

export const vaeConfigSchema = z.object({ norm_num_groups: z.int().min(1).default(32) });
export type VaeConfig = z.infer<typeof vaeConfigSchema>;

const normOf = (config: VaeConfig): Norm => ({ groups: config.norm_num_groups, epsilon: 1e-6 });

function resnets(net: Net, x: string, block: string, norm: Norm): string {
  return net.members(`${block}.resnets`).reduce((x, module) => resnet(net, x, module, norm), x);
}

function middle(net: Net, x: string, block: string, norm: Norm): string {
  const module = `${block}.attentions.0`;
  x = resnet(net, x, `${block}.resnets.0`, norm);
  const normal = net.groupNorm(x, `${module}.group_norm`, norm.groups, norm.epsilon);
  x = net.add(x, asTokens(net, normal, (tokens) => attention(net, tokens, tokens, module, 1)));
  return resnet(net, x, `${block}.resnets.1`, norm);
}

export function buildDecoder(weights: Weights, config: VaeConfig, { cpu }: Style): Document {
  const [net, norm] = [new Net("VAE", weights, { cpu }), normOf(config)];
  const [, channels] = net.shape("decoder.conv_in");
  if (channels !== LATENT_CHANNELS) {
    throw new EaselError(
      `Its latents have ${channels} channels, as in Flux and SD3, and those of Stable Diffusion 1, 2 and XL have ` +
        `${LATENT_CHANNELS}: use a VAE for those`,
    );
  }
  let x = middle(
    net,
    net.conv(net.conv("latent_sample", "post_quant_conv"), "decoder.conv_in"),
    "decoder.mid_block",
    norm,
  );
  for (const block of net.members("decoder.up_blocks")) x = upsampled(net, resnets(net, x, block, norm), block);
  x = net.conv(normalised(net, x, "decoder.conv_norm_out", norm), "decoder.conv_out");
  return net.finish([floats("latent_sample", channels, undefined, undefined)], { sample: x });
}

export function buildEncoder(weights: Weights, config: VaeConfig, { cpu }: Style): Document {
  const [net, norm] = [new Net("VAE", weights, { cpu }), normOf(config)];
  let x = net.conv("sample", "encoder.conv_in");
  for (const block of net.members("encoder.down_blocks")) {
    x = resnets(net, x, block, norm);
    if (!net.has(`${block}.downsamplers`)) continue;
    x = net.conv(x, `${block}.downsamplers.0.conv`, { strides: [2, 2], pads: [0, 0, 1, 1] });
  }
  x = normalised(net, middle(net, x, "encoder.mid_block", norm), "encoder.conv_norm_out", norm);
  x = net.conv(net.conv(x, "encoder.conv_out"), "quant_conv");
  return net.finish([floats("sample", 3, undefined, undefined)], { latent_parameters: x });
}
