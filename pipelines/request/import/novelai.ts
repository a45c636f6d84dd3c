// NovelAI's texts: JSON in Comment, the prompt in Description, and the model in Source.

import { type Infotext, LONGEST_INFOTEXT } from "../../image/infotext.ts";
import { type Json, listOf, objectOf, parseJson, textOf } from "./json.ts";
import { settingsOfJson } from "./keys.ts";

/** A pair of braces multiplies a weight by this, and a pair of square brackets divides it. */
const EMPHASIS = 1.05;
const DEPTHS = new Map([["{", 1], ["}", -1], ["[", -1], ["]", 1]]);
/** Of its dozens of keys, these switch on something that Easel lacks. */
const FEATURES = [
  "sm",
  "sm_dyn",
  "cfg_rescale",
  "dynamic_thresholding",
  "skip_cfg_above_sigma",
  "controlnet_model",
  "reference_strength",
  "reference_strength_multiple",
  "director_reference_strengths",
];

/** Writes {more}, [less] and 1.5::exact:: as (words:weight). Round brackets are plain text to NovelAI. */
export function promptOfNovelAi(prompt: string): string {
  let [depth, factor] = [0, 1];
  return prompt.slice(0, LONGEST_INFOTEXT).split(/([{}[\]]|(?:(?<![\w.])-?\d*\.?\d{1,4})?::)/).map((piece, i) => {
    if (i % 2 === 0) {
      const weight = Number((factor * EMPHASIS ** depth).toFixed(4));
      const text = piece.replace(/[()\\]/g, "\\$&");
      return weight === 1 ? text : text.replace(/[^\s,](.*[^\s,])?/s, (words) => `(${words}:${weight})`);
    }
    // Two colons alone also close every open bracket.
    if (piece === "::") [depth, factor] = [0, 1];
    else if (piece.endsWith("::")) factor = parseFloat(piece);
    else depth += DEPTHS.get(piece) ?? 0;
    return "";
  }).join("");
}

function charactersOf(prompt: unknown): string {
  const captions = listOf(objectOf(objectOf(prompt).caption).char_captions);
  return captions.map((caption) => textOf(objectOf(caption).char_caption)).filter(Boolean).join(" | ");
}

/** `texts` are by their keywords in small letters. */
export function readNovelAi({ comment, description, source, software }: Json): Infotext | undefined {
  const json = objectOf(parseJson(textOf(comment)) ?? comment);
  if (!("uc" in json || (/^NovelAI/.test(textOf(software) ?? "") && "steps" in json))) return;
  const { steps, sampler, noise_schedule, scale, seed, width, height, strength } = json;
  const settings = settingsOfJson({
    ...{ steps, sampler, noise_schedule, cfg: scale, seed, width, height, model: source },
    // Its first models read the layer before the last.
    "Clip skip": /^Stable Diffusion [0-9A-F]{8}$/.test(textOf(source) ?? "") && 2,
    "Denoising strength": /img2img|infill/i.test(textOf(json.request_type) ?? "") && strength,
    "Character prompts": charactersOf(json.v4_prompt),
    "Negative character prompts": charactersOf(json.v4_negative_prompt),
    ...Object.fromEntries(FEATURES.map((key) => [key, json[key]])),
    "RNG": "NovelAI",
    "Tool": "NovelAI",
  });
  const [prompt, negativePrompt] = [json.prompt ?? description, json.uc].map((it) => promptOfNovelAi(textOf(it) ?? ""));
  return { prompt, negativePrompt, settings };
}
