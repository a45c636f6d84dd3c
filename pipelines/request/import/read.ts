// From a file, or from pasted text, to its settings under AUTOMATIC1111's keys, whichever program wrote them.

import sharp from "sharp";
import { type Caption, type Infotext, infotext, INFOTEXT_KEYWORD, pastedSettings } from "../../image/infotext.ts";
import { isEasels, normalised, readAutomatic1111 } from "./automatic1111.ts";
import { withCivitaiRequest } from "./civitai.ts";
import { readComfyUi } from "./comfyui/read.ts";
import { graphOfWorkflow } from "./comfyui/workflow.ts";
import { readExifTexts } from "./exif.ts";
import { readFooocus } from "./fooocus.ts";
import { readDream, readInvokeAi, readInvokeAi2 } from "./invokeai.ts";
import { isObject, type Json, objectOf, parseJson, textOf } from "./json.ts";
import { readNovelAi } from "./novelai.ts";
import { readStealthText } from "./stealth.ts";
import { readSwarmUi } from "./swarmui.ts";
import { readTexts, type Texts } from "./texts.ts";

export interface Found {
  infotext: Infotext;
  /** In AUTOMATIC1111's format: as the file has it, or translated. */
  text: string;
}

/** Where programs put their settings, the most telling first. ComfyUI uses a camera's Make and Model in a WebP. */
const PLACES = [
  INFOTEXT_KEYWORD,
  "usercomment",
  "invokeai_metadata",
  "sd-metadata",
  "dream",
  "prompt",
  "comment",
  "model",
  "make",
  "imagedescription",
  "description",
  "workflow",
  "postprocessing",
];
const MOST_PIXELS_SEARCHED = 4096 * 4096;

const lowered = <T>(entries: Iterable<[string, T]>): Record<string, T> =>
  Object.fromEntries([...entries].map(([key, value]) => [key.toLowerCase(), value]));

function readGraph(json: Json, texts: Json): Infotext | undefined {
  // Some nodes that save a JPEG wrap both forms of the graph in one object.
  const inner = [json.prompt, json.workflow].map((it) => parseJson(textOf(it)) ?? it).find(isObject) ?? json;
  const graph = readComfyUi(Array.isArray(inner.nodes) ? graphOfWorkflow(inner) : inner);
  return withCivitaiRequest(graph, objectOf(parseJson(textOf(json.extraMetadata ?? texts.extrametadata))));
}

function readJson(json: Json, texts: Json): Infotext | undefined {
  // NovelAI packs all its texts into one, in a WebP and in the pixels.
  const novelAi = readNovelAi({ ...texts, comment: json }) ?? readNovelAi(lowered(Object.entries(json)));
  return novelAi ?? readSwarmUi(json) ?? readInvokeAi(json) ?? readInvokeAi2(json) ?? readFooocus(json) ??
    readGraph(json, texts);
}

function translated(found?: Infotext): Found | undefined {
  if (!found) return;
  const usual = normalised(found);
  return { infotext: usual, text: infotext(usual.prompt, usual.negativePrompt, Object.fromEntries(usual.settings)) };
}

function settingsInText(text: string, texts: Json): Found | undefined {
  const json = parseJson(text.replace(/^(prompt|workflow):\s*(?=\{)/i, ""));
  if (isObject(json)) return translated(readJson(json, texts));
  const dream = readDream(text);
  if (dream) return translated(dream);
  const found = readAutomatic1111(text);
  // A node of ComfyUI's wrote it, if the graph is there too.
  if (found && textOf(texts.prompt)?.includes('"class_type"')) {
    if (!found.settings.has("RNG")) found.settings.set("RNG", "CPU");
    if (!found.settings.has("Tool") && !isEasels(found.settings)) found.settings.set("Tool", "ComfyUI");
    return translated(found);
  }
  return found && { infotext: normalised(found), text };
}

export function settingsInTexts(given: Texts): Found | undefined {
  const texts = lowered(given);
  for (const place of PLACES) {
    const found = texts[place]?.trim() && settingsInText(texts[place], texts);
    if (found) return found;
  }
}

/** The texts in which settings were looked for in vain, by their keywords. */
export function unreadTexts(texts: Texts): string[] {
  const isCameras = (key: string, text: string): boolean => /^(Make|Model)$/.test(key) && !text.includes("{");
  const mayBeSettings = ([key, text]: [string, string]): boolean =>
    text.trim() !== "" && !isCameras(key, text) && (PLACES.includes(key.toLowerCase()) || /^\s*\{/.test(text));
  return [...texts].filter(mayBeSettings).map(([key]) => key);
}

/** What only a decoder can reach: EXIF in an AVIF, and text in the pixels. */
async function hiddenSettings(file: Uint8Array): Promise<Found | undefined> {
  const picture = await sharp(file, { limitInputPixels: MOST_PIXELS_SEARCHED }).metadata();
  if (picture.format === "heif") return picture.exif && settingsInTexts(readExifTexts(picture.exif));
  const text = ["png", "webp"].includes(picture.format) && await readStealthText(file, picture);
  return text ? settingsInText(text, {}) : undefined;
}

/** Undefined when the file has none that can be read. Never throws. */
export async function readSettings(file: Uint8Array): Promise<Found | undefined> {
  return settingsInTexts(readTexts(file)) ?? await hiddenSettings(file).catch(() => undefined);
}

/** As `pastedSettings`, and also the JSON that other programs show or export. */
export function settingsInPrompt(pasted: string): Infotext | undefined {
  // Chats and forums show it as a block of code.
  const text = pasted.trim().match(/^```\w*\r?\n(.*)```$/s)?.[1] ?? pasted;
  const json = parseJson(text);
  const found = isObject(json) ? readJson(json, {}) : pastedSettings(text);
  return found && normalised(found);
}

/**
 * A file's settings as the caption of a copy, such as an upscaled one. The copy gets Easel's Version, so `Tool` says
 * that another program drew it, and `RNG` with which noise.
 */
export async function inheritedCaption(file: Uint8Array): Promise<Caption | undefined> {
  const found = await readSettings(file);
  if (!found) return;
  const { prompt, negativePrompt, settings } = found.infotext;
  if (!isEasels(settings)) settings.set("Tool", settings.get("Tool") ?? settings.get("Version") ?? "unknown");
  const inherited = settings.entries().filter(([key, value]) => key !== "Version" && value !== "");
  return { prompt, negativePrompt, settings: Object.fromEntries(inherited) };
}
