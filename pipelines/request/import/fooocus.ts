// Fooocus writes JSON, or a dialect of AUTOMATIC1111's text. Its forks, and some other programs, write similar JSON.

import type { Infotext } from "../../image/infotext.ts";
import { type Json, listOf, textOf } from "./json.ts";
import { folded, setIfGiven, type Settings, settingsOfJson, take } from "./keys.ts";
import { type ListedLora, withLoras } from "./loras.ts";

/** The full prompts are the user's inside Fooocus's styles, which are named as left out. */
const IGNORED =
  /^(prompt|negative|negative_?prompt|(full|real)_.*|prompt_expansion|loras?|lora_.*|metadata_scheme|created_by|software)$/i;
const OWN_VAE = "Default (model)";

function tidy(settings: Settings): void {
  if (settings.get("VAE") === OWN_VAE) settings.delete("VAE");
  if (!settings.has("refiner_model")) settings.delete("refiner_switch");
  // It only chooses the steps and the sampler, which are given too.
  take(settings, "Performance");
  setIfGiven(settings, "Size", settings.get("Size")?.match(/\d+/g)?.join("x"));
}

/** "name : 0.5" in JSON, and "name: 0.5" in text. */
function loraOf(text = ""): ListedLora {
  const at = text.lastIndexOf(":");
  return at < 0 ? { file: text, strength: 1 } : { file: text.slice(0, at), strength: text.slice(at + 1) };
}

function lorasIn(json: Json): ListedLora[] {
  const listed = listOf(json.loras).filter(Array.isArray).map(([file, strength]) => ({ file, strength }));
  const combined = Object.entries(json).filter(([key]) => key.startsWith("lora_combined_"));
  return listed.length > 0 ? listed : combined.map(([, value]) => loraOf(textOf(value)));
}

export function readFooocus(json: Json): Infotext | undefined {
  const text = (...keys: string[]): string | undefined =>
    textOf(Object.entries(json).find(([key]) => keys.includes(folded(key)))?.[1]);
  const [prompt, settings] = [text("prompt"), settingsOfJson(json, IGNORED)];
  if (prompt === undefined || !(settings.has("Steps") || settings.has("Seed"))) return;
  tidy(settings);
  const isFooocus = /fooocus/i.test(`${text("version")} ${text("software")}`) ||
    ["sharpness", "full_prompt", "full_negative_prompt"].some((key) => key in json);
  settings.set("Tool", isFooocus ? "Fooocus" : text("software") ?? "unknown");
  const loras = lorasIn(json);
  if (loras.length === 0 && listOf(json.loras).length > 0) settings.set("LoRAs", JSON.stringify(json.loras));
  return withLoras({ prompt, negativePrompt: text("negativeprompt", "negative") ?? "", settings }, loras);
}

/** Changes nothing in other programs' text. */
export function fromFooocusText(infotext: Infotext): Infotext {
  const { settings } = infotext;
  if (!/^Fooocus/.test(settings.get("Version") ?? "")) return infotext;
  tidy(settings);
  const prompt = take(settings, "Raw prompt") ?? infotext.prompt;
  const negativePrompt = take(settings, "Raw negative prompt") ?? infotext.negativePrompt;
  if (prompt !== infotext.prompt) settings.set("Styles", infotext.prompt);
  return withLoras({ prompt, negativePrompt, settings }, take(settings, "Lora weights")?.split(", ").map(loraOf) ?? []);
}
