// Every program's settings are put under AUTOMATIC1111's keys, which Easel writes too.

import { FIELDS } from "../params.ts";
import { type Json, textOf } from "./json.ts";

export type Settings = Map<string, string>;

/** What other programs call a key, and the keys that are no field's. Case, spaces and underscores make no difference. */
const KEYS: Record<string, string[]> = {
  "Steps": ["num_inference_steps"],
  "Sampler": ["sampler_name", "comfyuisampler"],
  "Schedule type": ["scheduler", "noise_schedule", "comfyuischeduler"],
  "CFG scale": ["cfg", "guidance_scale"],
  "Size": ["resolution"],
  "Model": ["base_model", "base_model_name"],
  "Model hash": ["base_model_hash"],
  "Variation seed strength": ["Variation strength"],
  "Denoising strength": ["initimagecreativity"],
  "Hires upscale": ["Hires scale"],
  "Hires resize": ["Hires fixed"],
  "Hires strength": [],
  "Lora hashes": [],
  "Hashes": [],
  "Outpaint": [],
  "Version": ["app_version", "swarm_version"],
  "Tool": ["App"],
};

/** These stand in place of a prompt that could not be worked out, and say where the trail ended. */
export const UNREAD = { prompt: "Unread prompt", negativePrompt: "Unread negative prompt" };

export const folded = (name: string): string => name.normalize("NFC").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

const SPELLINGS = new Map(
  [...Object.values(FIELDS).flatMap(({ key }) => key ?? []), ...Object.keys(KEYS)]
    .flatMap((key) => [key, ...KEYS[key] ?? []].map((name) => [folded(name), key] as const)),
);

export const isKnownKey = (name: string): boolean => SPELLINGS.has(folded(name));

/** Of two spellings, the usual one counts, or else the first. The other stays as it is, to be named as left out. */
export function withUsualKeys(settings: Settings): Settings {
  const renamed: Settings = new Map();
  for (const [name, value] of settings) {
    const key = SPELLINGS.get(folded(name)) ?? name;
    renamed.set(settings.has(key) || renamed.has(key) ? name : key, value);
  }
  return renamed;
}

/** Removes a setting, and gives its value. */
export function take(settings: Settings, key: string): string | undefined {
  const found = settings.keys().find((name) => folded(name) === folded(key)) ?? key;
  const value = settings.get(found);
  settings.delete(found);
  return value;
}

export function setIfGiven(settings: Settings, key: string, value?: string): void {
  if (value) settings.set(key, value);
}

/** Programs that write JSON list every feature, also those that were off. */
const OFF = /^(|null|false|none|\[\]|\{\})$/i;

/** `ignored` matches the keys that say nothing about how the picture looks. */
export function settingsOfJson({ width, height, ...values }: Json, ignored?: RegExp): Settings {
  const size = textOf(width) && textOf(height) ? { Size: `${width}x${height}` } : {};
  const pairs = Object.entries({ ...values, ...size })
    .map(([key, value]): [string, string] => [key, typeof value === "string" ? value : JSON.stringify(value) ?? ""])
    .filter(([key, value]) => !ignored?.test(key) && !OFF.test(value) && (value !== "0" || isKnownKey(key)));
  // Other characters would break the line that the settings are written on.
  return withUsualKeys(new Map(pairs.map(([key, value]) => [key.replace(/[^\w ]+/g, " ").trim(), value])));
}
