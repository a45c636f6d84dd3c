// The decoder of TAESD (Bohan, 2023), with its width and depth read from the weights.

import { EaselError } from "../../lib/errors.ts";
import type { GraphPlan } from "../onnx/build.ts";
import type { Weights } from "../weights/stored-tensor.ts";
import { Layers, type Value } from "./layers.ts";

export const TAESD_CHANNELS = 4;
const DOUBLINGS = 3;
/** Latents are squeezed softly into this range. */
const LATENT_BOUND = 3;

/** The original files have no prefix. The others are ComfyUI's combined file's, and diffusers'. */
const PREFIX = /^(taesd_)?(de|en)coder\.(layers\.)?/;
const BLOCK_END = /^\d+\.conv\.4\.weight$/;

/** Either half or both, for any family's latents. */
export const isTinyAutoencoder = (weights: Weights): boolean =>
  [...weights].some(([name, { shape }]) => shape.length === 4 && BLOCK_END.test(name.replace(PREFIX, "")));

/** Without the encoder's weights, and with names that begin with the layer's number. */
function decoderWeights(stored: Weights): Weights {
  const own = [...stored].filter(([name]) => !/^((taesd_)?encoder\.|vae_(scale|shift)$)/.test(name));
  return new Map(own.map(([name, tensor]) => [name.replace(PREFIX, ""), tensor]));
}

/** The original counts the squeezing as layer 0, and diffusers does not. */
const firstLayer = (weights: Weights): number => weights.has("0.weight") ? 0 : 1;

/** Those of the latents that its decoder takes. Undefined for an encoder alone. */
export function latentChannelsOf(stored: Weights): number | undefined {
  const weights = decoderWeights(stored);
  const channels = weights.get(`${firstLayer(weights)}.weight`)?.shape[1];
  return channels === 3 ? undefined : channels;
}

const unlikeTaesd = (detail: string): EaselError =>
  new EaselError(`It is a tiny decoder, but not built as TAESD is (${detail}): download TAESD on the Models page`);

function block(layers: Layers, index: number, x: Value): Value {
  const inner = [0, 2].reduce((value, i) => layers.relu(layers.conv(`${index}.conv.${i}`, value)), x);
  return layers.relu(layers.add(layers.conv(`${index}.conv.4`, inner), x));
}

/** The graph takes latents as the UNet makes them, and gives 0 to 1. Throws the reason when the weights do not fit. */
export function taesdDecoder(stored: Weights): () => GraphPlan {
  const weights = decoderWeights(stored);
  const layers = new Layers(weights, TAESD_CHANNELS, unlikeTaesd);
  let index = firstLayer(weights);
  let x = layers.times(layers.tanh(layers.times(layers.input, 1 / LATENT_BOUND)), LATENT_BOUND);
  x = layers.relu(layers.conv(`${index}`, x));
  // Activations and doublings have numbers too.
  index += 2;
  for (let doubling = 0; doubling <= DOUBLINGS; doubling++, index += 2) {
    while (layers.has(`${index}.conv.0`)) x = block(layers, index++, x);
    x = doubling < DOUBLINGS ? layers.unbiasedConv(`${index + 1}`, layers.nearest(x, 2)) : layers.conv(`${index}`, x);
  }
  return layers.finish(x);
}
