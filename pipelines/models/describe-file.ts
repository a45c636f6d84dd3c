// Tells by its content what a single file is.

import { parse } from "node:path";
import { EaselError } from "../../lib/errors.ts";
import type { Addon } from "../addons/addon.ts";
import { describeAddon } from "../addons/describe-addon.ts";
import { describeModel, type Model } from "../families/sd/describe.ts";
import { refuseOtherFamilies, UNET_PREFIX } from "../families/unsupported.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { readWeightsFile } from "../weights/read.ts";
import { describeEnhancer, type Enhancer, type Measure } from "./describe-enhancer.ts";

export const MODEL_FILE = /\.(safetensors|ckpt|pth?|bin|onnx)$/i;
export const SUBFOLDERS: Record<string, string> = { lora: "lora", embedding: "embeddings", vae: "vae" };
const LONE_PART = /^(time_embedding\.linear_1|time_embed\.0|text_model\.embeddings\.token_embedding)\.weight$/;

/** Throws the reason when Easel has no use for it. */
export async function describeFile(path: string, measure: Measure): Promise<Model | Enhancer | Addon> {
  if (/\.onnx$/i.test(path)) return describeEnhancer(path, measure);
  const [{ weights, metadata }, folder] = [await readWeightsFile(path), await ModelFolder.open(path)];
  refuseOtherFamilies(weights);
  if (weights.keys().some((name) => name.startsWith(UNET_PREFIX))) return describeModel(parse(path).name, folder);
  const addon = describeAddon({ path, bytes: folder.bytes, signature: folder.signature }, weights, metadata);
  if (!addon && weights.keys().some((name) => LONE_PART.test(name))) {
    throw new EaselError("It is only a UNet or a text encoder: use the whole diffusers folder, or a whole checkpoint");
  }
  return addon ?? describeEnhancer(path, measure);
}

/** Where in the models folder a file belongs. Throws the reason when Easel has no use for it. */
export async function subfolderFor(path: string): Promise<string> {
  // Only running an upscaler's graph tells its scale, which does not matter here.
  const entry = await describeFile(path, () => Promise.resolve({ across: 2, down: 2 }));
  return "kind" in entry && SUBFOLDERS[entry.kind] || "";
}
