// InvokeAI's three formats: JSON since version 3, other JSON in version 2, and a command line before that.

import type { Infotext } from "../../image/infotext.ts";
import { isObject, type Json, listOf, objectOf, textOf } from "./json.ts";
import { settingsOfJson } from "./keys.ts";
import { withLoras } from "./loras.ts";

const IGNORED =
  /^(generation_mode|hrf_\w+|type|postprocessing|init_image\w*|orig_hash|fit|canvas\w*|_\w+|created_by|id)$/;
const FLAGS = { s: "steps", S: "seed", W: "width", H: "height", C: "cfg_scale", A: "sampler", f: "Denoising strength" };

const nameOf = (model: unknown): unknown => isObject(model) ? model.name ?? model.model_name : model;

/** Its width and height are the refined picture's. It first draws that shape at the model's own area. */
function highresOf({ hrf_enabled, hrf_method, hrf_strength, hrf_width, hrf_height, ...json }: Json): Json {
  const [width, height] = [json.width, json.height].map((side) => Number(textOf(side)));
  if (hrf_enabled === false || !(hrf_enabled || hrf_strength) || !(width * height > 0)) return {};
  const own = /sdxl/.test(textOf(json.generation_mode) ?? "") ? 1024 : 512;
  const shrink = Math.min(Math.max(own / Math.sqrt(width * height), own / 2 / Math.min(width, height)), 1);
  const first = (side: number, given: unknown): number =>
    Number(textOf(given)) || 8 * Math.round(Math.floor(side * shrink) / 8);
  return {
    "width": first(width, hrf_width),
    "height": first(height, hrf_height),
    "Hires upscale": Math.ceil(1e4 * width / first(width, hrf_width)) / 1e4,
    "Hires upscaler": hrf_method === "ESRGAN" ? "R-ESRGAN 2x+" : hrf_method,
    "Denoising strength": hrf_strength,
  };
}

export function readInvokeAi(json: Json): Infotext | undefined {
  const { positive_prompt, negative_prompt, positive_style_prompt, negative_style_prompt, loras, ...rest } = json;
  const { scheduler, model, vae, clip_skip, rand_device, strength, ...others } = rest;
  if (typeof positive_prompt !== "string") return;
  const settings = settingsOfJson({
    ...others,
    "Sampler": scheduler,
    "Model": nameOf(model),
    "VAE": nameOf(vae),
    // It counts the layers that are skipped, where AUTOMATIC1111 numbers the last one that is read.
    "Clip skip": typeof clip_skip === "number" && clip_skip > 0 ? clip_skip + 1 : undefined,
    "Denoising strength": strength,
    ...highresOf(json),
    "RNG": rand_device === "cuda" ? "GPU" : "CPU",
    "Style prompt": positive_style_prompt !== positive_prompt && positive_style_prompt,
    "Negative style prompt": negative_style_prompt !== negative_prompt && negative_style_prompt,
    "Tool": "InvokeAI",
  }, IGNORED);
  const listed = listOf(loras).map(objectOf).map(({ model, lora, weight }) => ({
    file: nameOf(model ?? lora),
    strength: weight,
  }));
  return withLoras({ prompt: positive_prompt, negativePrompt: textOf(negative_prompt) ?? "", settings }, listed);
}

/** Until version 3, the negative prompt stood in square brackets in the prompt, and noise was drawn on the GPU. */
function oldInfotext(text: string, values: Json): Infotext {
  const negative = /\[([^[\]]*)\]/g;
  return {
    prompt: text.replace(negative, "").trim(),
    negativePrompt: [...text.matchAll(negative)].map(([, words]) => words.trim()).join(", "),
    settings: settingsOfJson({ ...values, RNG: "GPU", Tool: "InvokeAI" }, IGNORED),
  };
}

export function readInvokeAi2({ image, model_weights, app_version }: Json): Infotext | undefined {
  const { prompt, strength, ...values } = objectOf(image);
  const text = textOf(prompt) ?? listOf(prompt).map((part) => textOf(objectOf(part).prompt)).join(" ");
  if (text) return oldInfotext(text, { ...values, "Denoising strength": strength, model: model_weights, app_version });
}

/** As in `"sea [fog]" -s 50 -S 42 -W 512 -H 512 -C 7.5 -A k_lms`. */
export function readDream(command: string): Infotext | undefined {
  const [, text, flags] = command.match(/^"(.*)" (-s ?\d[^"]*)$/s) ?? [];
  if (!flags) return;
  const names = new Map(Object.entries(FLAGS));
  const values = [...flags.matchAll(/(?:^| )(--\w+|-\w) ?([^-\s]\S*)?/g)]
    .map(([, flag, value = "on"]) => [names.get(flag.slice(1)) ?? flag, value]);
  return oldInfotext(text, Object.fromEntries(values));
}
