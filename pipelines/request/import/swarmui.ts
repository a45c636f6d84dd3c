// SwarmUI's JSON. Its keys are the names of its parameters, in small letters and without spaces.

import type { Infotext } from "../../image/infotext.ts";
import { isObject, type Json, textOf } from "./json.ts";
import { setIfGiven, type Settings, settingsOfJson, take } from "./keys.ts";
import { withLoras } from "./loras.ts";
import { stemOf } from "./names.ts";

const IGNORED =
  /^((negative)?prompt|lora(s|weights|tencweights)|aspectratio|sidelength|images|batchsize|automaticvae|date|generation_time|prep_time|original_\w+|imageformat)$/;

/** A list is JSON's, or text with commas. */
const itemsOf = (list: unknown): unknown[] => Array.isArray(list) ? list : textOf(list)?.split(",") ?? [];

function promptOf(text: unknown): string {
  return (textOf(text) ?? "").replace(/<break>/gi, " BREAK ")
    .replace(/<embed(?:ding)?:([^<>]+)>/gi, (_, name) => `embedding:${stemOf(name)}`);
}

/** Its refiner is a highres pass when it enlarges. */
function readRefiner(settings: Settings): void {
  if (!(Number(settings.get("refinerupscale")) > 1)) return;
  setIfGiven(settings, "Hires upscale", take(settings, "refinerupscale"));
  setIfGiven(settings, "Hires upscaler", take(settings, "refinerupscalemethod")?.replace(/^(pixel|model)-/, ""));
  setIfGiven(settings, "Denoising strength", take(settings, "refinercontrolpercentage"));
  setIfGiven(settings, "Hires steps", take(settings, "refinersteps"));
  if (settings.get("refinermethod") === "PostApply") settings.delete("refinermethod");
}

export function readSwarmUi({ sui_image_params: params }: Json): Infotext | undefined {
  if (!isObject(params)) return;
  const settings = settingsOfJson(params, IGNORED).set("Tool", "SwarmUI");
  // It writes no sampler unless one was chosen.
  if (!settings.has("Sampler")) settings.set("Sampler", "euler");
  setIfGiven(settings, "Clip skip", take(settings, "clipstopatlayer"));
  readRefiner(settings);
  const [strengths, textStrengths] = [itemsOf(params.loraweights), itemsOf(params.loratencweights)];
  const loras = itemsOf(params.loras)
    .map((file, i) => ({ file, strength: strengths[i] ?? 1, textStrength: textStrengths[i] }));
  return withLoras(
    { prompt: promptOf(params.prompt), negativePrompt: promptOf(params.negativeprompt), settings },
    loras,
  );
}
