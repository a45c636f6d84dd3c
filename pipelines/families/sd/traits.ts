// What the graphs reveal about a model, whichever tool exported them.

import { EaselError } from "../../../lib/errors.ts";
import { LATENT_SCALE } from "../../diffusion/latents.ts";
import { firstConsumer, type Graph, origin } from "../../onnx/graph.ts";
import { NOISE_OPERATORS } from "../../onnx/rewrite.ts";
import { INPAINT_CHANNELS, LATENT_CHANNELS } from "./latent-format.ts";

export interface Traits {
  /** The UNet also takes a mask and the masked picture. */
  inpaints: boolean;
  /** The width of the text encoder's vectors: 768 in SD 1, 1024 in SD 2. */
  textWidth?: number;
  /** A latent consistency model, which takes the guidance as an input. */
  embedsGuidance: boolean;
  fixedSize?: { width: number; height: number };
  /** The decoder takes latents as the UNet makes them. */
  decoderScales: boolean;
  /** The decoder's value for black; white is 1. */
  decodedBlack: -1 | 0;
  /** A UNet without a middle block in front of a tiny decoder, which only SDXS has. */
  looksLikeSdxs: boolean;
}

const UNET_INPUTS = ["sample", "timestep", "encoder_hidden_states"];
const XL_INPUTS = [...UNET_INPUTS, "text_embeds", "time_ids"];

function latentChannels(unet: Graph): number | undefined {
  const declared = unet.inputs.find((input) => input.name === "sample")?.shape[1];
  const first = firstConsumer(unet, "sample");
  if (declared || first?.op !== "Conv") return declared;
  return unet.weights.get(origin(unet, first.inputs[1]))?.[1];
}

function checkUnet(unet: Graph, isXl: boolean): void {
  const [names, usual] = [unet.inputs.map((input) => input.name), isXl ? XL_INPUTS : UNET_INPUTS];
  const missing = usual.filter((name) => !names.includes(name));
  const extra = names.filter((name) => !usual.includes(name) && name !== "timestep_cond");
  if (missing.length || extra.length) {
    throw new EaselError(
      `The UNet takes ${names.join(", ")}, where ${isXl ? "SDXL takes" : "Stable Diffusion 1 and 2 take"} ${
        usual.join(", ")
      }: use a plain text-to-image export`,
    );
  }
  checkChannels(latentChannels(unet));
}

export function checkChannels(channels = LATENT_CHANNELS): void {
  if (channels === LATENT_CHANNELS || channels === INPAINT_CHANNELS) return;
  throw new EaselError(
    `Its UNet takes ${channels} channels, as depth and instruction models do, and Easel runs those with ` +
      `${LATENT_CHANNELS} or ${INPAINT_CHANNELS}: use its base model`,
  );
}

/** A standard decoder begins with a convolution. One with the scale built in, or a tiny one, first divides. */
export function readDecoderTraits(decoder: Graph): Pick<Traits, "decoderScales" | "decodedBlack"> & { tiny: boolean } {
  const opening = firstConsumer(decoder, decoder.inputs[0]?.name);
  const decoderScales = opening?.op === "Div" || opening?.op === "Mul";
  const tiny = decoderScales && firstConsumer(decoder, opening.outputs[0])?.op === "Tanh";
  const result = origin(decoder, decoder.outputs[0].name);
  // The original TAESD ends at its last convolution, in 0..1; diffusers' wrapper then maps that to -1..1.
  const isOriginal = tiny && decoder.nodes.some((node) => node.op === "Conv" && node.outputs[0] === result);
  return { decoderScales, tiny, decodedBlack: isOriginal ? 0 : -1 };
}

/** The width of a text encoder's vectors, where its graph tells. */
export function textWidthOf({ weights, outputs }: Graph): number | undefined {
  const embedding = [...weights].find(([name]) => name.includes("token_embedding"))?.[1];
  return outputs.find((output) => output.name === "last_hidden_state")?.shape[2] ?? embedding?.[1];
}

/** `second` is SDXL's second text encoder. */
export function readTraits(textEncoder: Graph, unet: Graph, decoder: Graph, second?: Graph): Traits {
  checkUnet(unet, second !== undefined);
  const shapeOf = (name: string): (number | undefined)[] | undefined =>
    unet.inputs.find((input) => input.name === name)?.shape;
  const given = (textWidthOf(textEncoder) ?? NaN) + (second ? textWidthOf(second) ?? NaN : 0) || undefined;
  const taken = shapeOf("encoder_hidden_states")?.[2];
  if (given && taken && given !== taken) {
    throw new EaselError(
      `The text encoder gives ${given} values a token and the UNet takes ${taken}: they are from different models`,
    );
  }
  const [, , rows = decoder.inputs[0]?.shape[2], columns = decoder.inputs[0]?.shape[3]] = shapeOf("sample") ?? [];
  const { tiny, ...decoding } = readDecoderTraits(decoder);
  const hasBlock = (block: string): boolean => unet.weights.keys().some((name) => name.includes(block));
  return {
    inpaints: latentChannels(unet) === INPAINT_CHANNELS,
    textWidth: taken ?? given,
    embedsGuidance: shapeOf("timestep_cond") !== undefined,
    fixedSize: rows && columns ? { width: columns * LATENT_SCALE, height: rows * LATENT_SCALE } : undefined,
    ...decoding,
    looksLikeSdxs: tiny && hasBlock("down_blocks") && !hasBlock("mid_block"),
  };
}

export interface EncoderTraits {
  /** It gives latents as the UNet takes them. */
  scales: boolean;
  /** The value that it takes for black; white is 1. */
  black: -1 | 0;
  /** It draws a sample inside the graph, with a generator that cannot be seeded for each picture. */
  drawsNoise: boolean;
}

export function readEncoderTraits(encoder: Graph): EncoderTraits {
  const has = (op: string): boolean => encoder.nodes.some((node) => node.op === op);
  const result = origin(encoder, encoder.outputs[0].name);
  const closing = encoder.nodes.find((node) => node.outputs.includes(result));
  // A standard encoder's activation is SiLU, which is made of a sigmoid; a tiny one's is ReLU.
  const tiny = has("Relu") && !has("Sigmoid");
  return {
    scales: tiny || closing?.op === "Mul" || closing?.op === "Div",
    // diffusers' wrapper of TAESD first maps -1..1 to the original's 0..1.
    black: tiny && firstConsumer(encoder, encoder.inputs[0]?.name)?.op === "Conv" ? 0 : -1,
    drawsNoise: NOISE_OPERATORS.some(has),
  };
}
