// What every family says about a model. It is plain data, since a cluster's workers send it to its web servers.

import type { LatentFormat } from "../diffusion/latents.ts";
import type { Prediction, SchedulerConfig } from "../diffusion/scheduler-config.ts";
import type { ModelSettings } from "../diffusion/settings.ts";
import type { ModelFolder } from "../folders/model-folder.ts";
import type { Size } from "../image/geometry.ts";
import type { Card } from "./card.ts";

export interface Model extends AddonFit {
  id: string;
  folder: ModelFolder;
  familyId: string;
  /** In words, such as "SD 2.x Turbo". */
  family: string;
  format: "ONNX" | "Checkpoint" | "diffusers";
  /** The denoiser's, such as "fp16". */
  precision: string;
  /** The noise levels that it was trained on, from `schedulerConfigSchema.parse`. */
  config: SchedulerConfig;
  /** It counts before the config's. Undefined when only running the denoiser can tell. */
  prediction?: Prediction;
  /** It was found by running the denoiser, and so holds only for the strengths that its LoRAs then had. */
  predictionWasDetected?: boolean;
  latent: LatentFormat;
  /** What a latent is divided by before decoding. */
  latentScale: number;
  /** The decoder's value for black; white is 1. */
  decodedBlack: -1 | 0;
  /** The VAE encoder, or why there is none to use. */
  encoder: Encoder | { missing: string };
  /** The denoiser also takes a mask and the masked picture, as further channels. */
  inpaints: boolean;
  /** It takes the guidance as an input, and no negative prompt. */
  embedsGuidance: boolean;
  fixedSize?: Size;
  defaults: ModelSettings;
  /** Its easel.json. The family reads that with `cardSchema`, and lays it over its defaults. */
  card: Card;
  /** What Easel had to assume or leave aside. */
  notes: string[];
  /** By which Civitai knows its checkpoint and the present job's LoRAs. Only a runner reads them. */
  hashes?: { model?: string; loras?: string };
}

export interface Encoder {
  /** The file that holds it. */
  file: string;
  /** What its output is multiplied by. */
  latentScale: number;
  /** The value that it takes for black; white is 1. */
  black: -1 | 0;
  /** It draws a sample inside the graph, with a generator that cannot be seeded for each picture. */
  drawsNoise: boolean;
}

/** Which add-ons a model takes. With both lists empty and nothing else given, it takes none. */
interface AddonFit {
  /** What a LoRA can change: each layer's size, by its network and module, as in "unet:conv_in". */
  layers: Map<string, number[]>;
  /** Of each text encoder's vectors, which an embedding's must match. */
  textWidths: (number | undefined)[];
  /** What an add-on must have been made for, and that in words. */
  architecture?: string;
  base?: string;
  /** The highest CLIP skip that changes nothing, and the highest that there are layers for. */
  clipSkip?: { usual: number; most: number };
  /** Why it can take neither embeddings nor CLIP skip. */
  unsteerable?: string;
  /** It has to be loaded in another form for those two. */
  steersOnDemand?: boolean;
  /** The latent scale for a VAE that is chosen in place of its own. */
  standardScale?: number;
  /** Names what its latents mean, which a tiny decoder must have been made for. */
  latentSpace?: string;
  /** A tiny decoder may also stand in for its own. */
  takesTinyDecoder?: boolean;
}

/** How many layers further back than usual to read. */
export const skippedLayers = (model: Model, clipSkip = 1): number =>
  Math.max(clipSkip - (model.clipSkip?.usual ?? 1), 0);
