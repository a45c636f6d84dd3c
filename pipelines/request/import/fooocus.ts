// Fooocus writes JSON, or a dialect of AUTOMATIC1111's text. Its forks, and some other programs, write similar JSON.

import type { Infotext } from "../../image/infotext.ts";
import { type Json, listOf, textOf } from "./json.ts";
import { folded, setIfGiven, type Settings, settingsOfJson, take } from "./keys.ts";
import { type ListedLora, withLoras } from "./loras.ts";

/** The full prompts are the user's inside Fooocus's styles, which are named as left out. */
const IGNORED =
  /^(prompt|negative([ _]?prompt)?|(full|real)[ _].*|(prompt|fooocus v2)[ _]expansion|loras?|lora[ _].*|metadata[ _]scheme|created[ _]by|software)$/i;
const OWN_VAE = "Default (model)";
const STEPS_BY_PERFORMANCE = new Map(
  Object.entries({ quality: "60", speed: "30", extremespeed: "8", lightning: "4", hypersd: "4" }),
);

function tidy(settings: Settings): void {
  if (settings.get("VAE") === OWN_VAE) settings.delete("VAE");
  if (!settings.keys().some((key) => /^refiner(model)?$/.test(folded(key)))) take(settings, "Refiner switch");
  // It chooses the steps, which older versions do not write, and the sampler, which all do.
  const performance = take(settings, "Performance");
  if (!settings.has("Steps")) setIfGiven(settings, "Steps", STEPS_BY_PERFORMANCE.get(folded(performance ?? "")));
  if (!settings.has("Steps")) setIfGiven(settings, "Performance", performance);
  setIfGiven(settings, "Size", settings.get("Size")?.match(/\d+/g)?.join("x"));
}

/** "name : 0.5" in JSON, and "name: 0.5" in text. */
function loraOf(text = ""): ListedLora {
  const at = text.lastIndexOf(":");
  return at < 0 ? { file: text, strength: 1 } : { file: text.slice(0, at), strength: text.slice(at + 1) };
}

/** Its log has a key for each: "lora_combined_1", "LoRA 1" or, at first, "LoRA [name] weight". */
function loggedLoras(json: Json): ListedLora[] {
  return Object.entries(json).flatMap(([key, value]) => {
    const file = key.match(/^LoRA \[(.*)\] weight$/i)?.[1];
    if (file) return { file, strength: value };
    return /^lora(combined)?\d+$/.test(folded(key)) ? loraOf(textOf(value)) : [];
  });
}

/** Version 2.2 has no "Lora weights", and writes "name: hash: 0.5" under "Lora hashes". */
function lorasInText(settings: Settings): ListedLora[] {
  const hashed = settings.get("Lora hashes")?.split(", ").map((entry) => entry.split(": ")) ?? [];
  setIfGiven(settings, "Lora hashes", hashed.map((parts) => parts.slice(0, 2).join(": ")).join(", "));
  return take(settings, "Lora weights")?.split(", ").map(loraOf) ??
    hashed.filter((parts) => parts.length === 3).map(([file, , strength]) => ({ file, strength }));
}

export function readFooocus(json: Json): Infotext | undefined {
  const value = (...keys: string[]): unknown => Object.entries(json).find(([key]) => keys.includes(folded(key)))?.[1];
  const text = (...keys: string[]): string | undefined => textOf(value(...keys));
  const [prompt, settings] = [text("prompt"), settingsOfJson(json, IGNORED)];
  if (prompt === undefined || !(settings.has("Steps") || settings.has("Seed"))) return;
  tidy(settings);
  const isFooocus = /fooocus/i.test(`${text("version")} ${text("software")}`) ||
    value("sharpness", "fullprompt", "fullnegativeprompt") !== undefined;
  settings.set("Tool", isFooocus ? "Fooocus" : text("software") ?? "unknown");
  const list = listOf(value("loras"));
  const listed = list.filter(Array.isArray).map(([file, strength]) => ({ file, strength }));
  const loras = listed.length > 0 ? listed : loggedLoras(json);
  if (loras.length === 0 && list.length > 0) settings.set("LoRAs", JSON.stringify(list));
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
  return withLoras({ prompt, negativePrompt, settings }, lorasInText(settings));
}
