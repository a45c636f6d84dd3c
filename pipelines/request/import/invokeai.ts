// InvokeAI's three formats: JSON since version 3, other JSON in version 2, and a command line before that.

import type { Infotext } from "../../image/infotext.ts";
import { isObject, type Json, listOf, objectOf, textOf } from "./json.ts";
import { settingsOfJson } from "./keys.ts";
import { withLoras } from "./loras.ts";

const IGNORED = /^(generation_mode|type|postprocessing|init_image\w*|orig_hash|fit|canvas\w*|_\w+|created_by|id)$/;
const FLAGS = { s: "steps", S: "seed", W: "width", H: "height", C: "cfg_scale", A: "sampler", f: "Denoising strength" };

const nameOf = (model: unknown): unknown => isObject(model) ? model.name ?? model.model_name : model;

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
