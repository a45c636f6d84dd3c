// Most programs list LoRAs beside the prompt, and Easel has them in it.

import { appended } from "../../diffusion/prompts/comments.ts";
import { loraTags } from "../../diffusion/prompts/tags.ts";
import type { Infotext } from "../../image/infotext.ts";
import { textOf } from "./json.ts";
import { UNREAD } from "./keys.ts";
import { stemOf } from "./names.ts";

/** As a program lists it. */
export interface ListedLora {
  file: unknown;
  /** For the UNet, and for the text encoders unless they have their own. */
  strength: unknown;
  textStrength?: unknown;
}

const MOST_LORAS = 500;

const strengthOf = (value: unknown): number => Number(Number(textOf(value) ?? NaN).toFixed(4));

/** Adds a tag for each that the prompt lacks. One that cannot be written as a tag is named among the settings. */
export function withLoras(infotext: Infotext, loras: ListedLora[]): Infotext {
  const present = new Set(loraTags(infotext.prompt).map(({ name }) => stemOf(name).toLowerCase()));
  const [tags, unread]: string[][] = [[], []];
  for (const { file, strength, textStrength = strength } of loras.slice(0, MOST_LORAS)) {
    const [name, unet, text] = [stemOf(textOf(file) ?? ""), strengthOf(strength), strengthOf(textStrength)];
    if (/^(none)?$/i.test(name) || (unet === 0 && text === 0) || present.has(name.toLowerCase())) continue;
    if (/[<>:]/.test(name) || Number.isNaN(unet + text) || infotext.settings.has(UNREAD.prompt)) unread.push(name);
    else tags.push(`<lora:${name}:${unet === text ? unet : `te=${text}:unet=${unet}`}>`);
  }
  const settings = new Map(infotext.settings);
  if (unread.length > 0) settings.set("LoRAs", unread.join(", "));
  return { ...infotext, prompt: tags.reduce(appended, infotext.prompt.trim()), settings };
}
