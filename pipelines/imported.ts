// From the settings that a PNG carries to a tab's fields.

import type { ZodType } from "zod";
import { samplerNamed, spacingNamed } from "./diffusion/sampler-names.ts";
import { BILINEAR, LANCZOS, UPSCALER_IDS } from "./enhancement.ts";
import { scaleToReach } from "./highres-plan.ts";
import type { Size } from "./image/geometry.ts";
import { type Infotext, INFOTEXT_KEYWORD, parseInfotext } from "./image/infotext.ts";
import { readPngTexts } from "./image/png-text.ts";
import { whyUnfit } from "./models/abilities.ts";
import type { Listing } from "./models/library.ts";
import { type Pipeline, quote, SCHEMAS } from "./params.ts";

type Fields = Record<string, string>;
/** Gives undefined for a value that Easel has no counterpart of. */
type Reader = (value: string) => Fields | undefined;

export interface Imported {
  fields: Fields;
  /** What could not be carried over. */
  notes: string[];
}

const PLAIN_KEYS = {
  "Steps": "steps",
  "CFG scale": "cfg",
  "Seed": "seed",
  "Clip skip": "clipSkip",
  "Hires steps": "highresSteps",
  "Hires iterations": "highresIterations",
  "Mask filter": "filter",
  "Noise source": "noise",
  "Fill color": "fillColor",
  "Postprocess upscale by": "outscale",
  "Upscaler denoise": "denoise",
  "Face strength": "faceStrength",
  "Speed": "speed",
  "Across": "across",
  "Across values": "acrossValues",
  "Down": "down",
  "Down values": "downValues",
};
/** These describe a picture, and do not change it. */
const REMARKS = /^(Version|Tool|Mode|User)$|hash/i;

/** AUTOMATIC1111 names a model or a VAE by its file. */
export const withoutExtension = (name: string): string => name.replace(/\.(safetensors|ckpt|pt|bin)$/i, "");

function sizeIn(text = ""): Size | undefined {
  const [width, height] = text.match(/^(\d+)x(\d+)$/)?.slice(1).map(Number) ?? [];
  return width === undefined ? undefined : { width, height };
}

function readersOf({ settings }: Infotext, listing: Listing, pipeline: Pipeline): Map<string, Reader> {
  const sampler = samplerNamed(settings.get("Sampler") ?? "");
  const among = (models: { id: string }[], name: string): string | undefined =>
    models.find(({ id }) => id === name)?.id ?? models.find(({ id }) => id.toLowerCase() === name.toLowerCase())?.id;
  const field = (name: string, value?: string): Fields | undefined => value ? { [name]: value } : undefined;
  const highres = (scale?: string | number): Fields | undefined =>
    scale ? { highres: "true", highresScale: String(scale) } : undefined;
  const refined = settings.has("Hires upscale") || settings.has("Hires resize");
  const readers: Record<string, Reader> = {
    "Sampler": () => sampler && { spacing: "model", ...sampler },
    "Schedule type": (name) => field("spacing", spacingNamed(name, sampler?.scheduler)),
    "Model": (name) => field("model", among(listing.models.filter((model) => !whyUnfit(model, pipeline)), name)),
    // On the other tabs the source sets the size.
    "Size": (size) => pipeline === "txt2img" ? size.match(/^(?<width>\d+)x(?<height>\d+)$/)?.groups : {},
    "VAE": (name) => field("vae", among(listing.vaes, name) ?? among(listing.vaes, withoutExtension(name))),
    "Denoising strength": (strength) => field(refined ? "highresStrength" : "strength", strength),
    "Hires upscale": highres,
    "Hires resize": (text) => {
      const [size, target] = [sizeIn(settings.get("Size")), sizeIn(text)];
      return size && target && highres(scaleToReach(size, target));
    },
    "Hires upscaler": (name) =>
      field(
        "highresMethod",
        among([{ id: LANCZOS }, { id: BILINEAR }, ...listing.upscalers], UPSCALER_IDS.get(name) ?? name),
      ),
    "Postprocess upscaler": (name) => field("upscaling", among([{ id: LANCZOS }, ...listing.upscalers], name)),
    "Face restoration": (name) => {
      const correction = among(listing.restorers, name);
      return correction ? { faces: "true", correction } : undefined;
    },
    "Inpaint area": (area) => ({ onlyMasked: String(area === "Only masked") }),
    "Outpaint": (sides) => Object.fromEntries([...sides.matchAll(/(\w+) (\d+)/g)].map((match) => match.slice(1))),
  };
  for (const [key, name] of Object.entries(PLAIN_KEYS)) readers[key] = (value) => field(name, value);
  return new Map(Object.entries(readers));
}

/** What a PNG from Easel, onnx-web or AUTOMATIC1111 says about how it was made. */
export function infotextOf(file: Uint8Array): Infotext | undefined {
  const text = readPngTexts(file).get(INFOTEXT_KEYWORD);
  if (!text?.trim()) return;
  // onnx-web ends with unquoted JSON, and its early versions print a missing negative prompt as Python does.
  const infotext = parseInfotext(text.replace(/, Hashes: \{[^{}]*\}/, ""));
  const isPython = infotext.settings.get("Tool") === "onnx-web" && infotext.negativePrompt === "None";
  return isPython ? { ...infotext, negativePrompt: "" } : infotext;
}

export function importedFields(infotext: Infotext, listing: Listing, pipeline: Pipeline): Imported {
  const { prompt, negativePrompt, settings } = infotext;
  const shape = new Map<string, ZodType>(Object.entries(SCHEMAS[pipeline].shape));
  const fits = ([name, value]: string[]): boolean => Boolean(shape.get(name)?.safeParse(value).success);
  const readers = readersOf(infotext, listing, pipeline);
  const fields: Fields = shape.has("prompt") ? { prompt, negativePrompt } : {};
  const unused: string[] = [];
  for (const [key, value] of settings) {
    const found = readers.get(key)?.(value);
    if (found && Object.entries(found).every(fits)) Object.assign(fields, found);
    else if (!REMARKS.test(key)) unused.push(`${key} ${quote(value)}`);
  }
  const sharesSeeds = settings.get("Version")?.startsWith("Easel") || settings.get("Tool") === "onnx-web";
  const notes = [
    unused.length > 0 && `Left out, because this tab or this Easel has no such choice: ${unused.join(", ")}`,
    "seed" in fields && !sharesSeeds && "The program that made it draws other noise, so its seed gives another picture",
  ];
  return { fields, notes: notes.filter((note) => note !== false) };
}
