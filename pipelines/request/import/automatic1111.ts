// AUTOMATIC1111's text, and the dialects of the many programs that imitate it.

import { type Infotext, LONGEST_INFOTEXT, parseInfotext } from "../../image/infotext.ts";
import { withCivitaiResources } from "./civitai.ts";
import { fromFooocusText } from "./fooocus.ts";
import { objectOf, parseJson, textOf } from "./json.ts";
import { folded, isKnownKey, setIfGiven, type Settings, take, withUsualKeys } from "./keys.ts";
import { hasComfySampler, withUsualSampler } from "./samplers.ts";
import { fromSdNext } from "./sdnext.ts";

/** Undefined for text with no sign of being settings, such as a camera's comment, or JSON. */
export function readAutomatic1111(text: string): Infotext | undefined {
  const isJson = /^\s*\{\s*"/.test(text) && !/^ *steps: /im.test(text);
  if (isJson || text.length > LONGEST_INFOTEXT) return;
  const whole = parseInfotext(text);
  if (whole.settings.keys().some(isKnownKey)) return whole;
  // The Extras tab and Easel's Blend write only two pairs.
  const short = /^(postprocess [\w ]+|mode): [^\n]*$/i.test(text) ? parseInfotext(`${text}, Tool: unknown`) : undefined;
  const found = short ?? parseInfotext(text, 1);
  return found.negativePrompt || found.settings.keys().some(isKnownKey) ? found : undefined;
}

/** Whether Easel made the picture, and did not merely upscale it. */
export const isEasels = (settings: Settings): boolean =>
  /^Easel\b/.test(settings.get("Version") ?? "") && !settings.has("Tool");

/** Where the text names no source of noise. Easel and onnx-web use numpy, for which there is no name. */
function usualRng(settings: Settings): string | undefined {
  if (isEasels(settings) || settings.get("Tool") === "onnx-web") return;
  const program = `${settings.get("Tool")} ${settings.get("Version")}`;
  return /comfy|fooocus|swarm/i.test(program) ? "CPU" : "GPU";
}

/** Forge lists a VAE, and any text encoders, as modules. */
function readForgeModules(settings: Settings): void {
  const vae = settings.entries().find(([key, name]) => /^Module \d+$/.test(key) && /vae|^ae$|^kl-f8/i.test(name));
  if (vae && !settings.has("VAE")) setIfGiven(settings, "VAE", take(settings, vae[0]));
}

/** Before version 1.0, Size was the refined picture's. */
function readFirstPassSize(settings: Settings): void {
  const [first, size] = [settings.get("First pass size"), settings.get("Size")];
  if (!first || !size || first === "0x0") return;
  settings.set("Size", first).set("Hires resize", size).delete("First pass size");
}

function readSides(settings: Settings): void {
  const has = (side: string): boolean => settings.keys().some((key) => folded(key) === side);
  if (settings.has("Size") || !has("width") || !has("height")) return;
  settings.set("Size", `${take(settings, "width")}x${take(settings, "height")}`);
}

/** The same settings in the words of today's AUTOMATIC1111, saying outright what their program leaves unsaid. */
export function normalised(given: Infotext): Infotext {
  const settings = withUsualKeys(given.settings);
  // Early versions of onnx-web print a missing negative prompt as Python does.
  const isPython = settings.get("Tool") === "onnx-web" && given.negativePrompt === "None";
  readForgeModules(settings);
  readSides(settings);
  readFirstPassSize(settings);
  // ComfyUI counts the layers from the end, as Python does.
  setIfGiven(settings, "Clip skip", settings.get("Clip skip")?.replace(/^-/, ""));
  if (!settings.has("Tool") && hasComfySampler(settings)) settings.set("Tool", "ComfyUI");
  withCivitaiResources(settings);
  if (settings.get("Tool") === "SD.Next") fromSdNext(settings);
  withUsualSampler(settings);
  const { model } = objectOf(parseJson(settings.get("Hashes")));
  if (!settings.has("Model hash")) setIfGiven(settings, "Model hash", textOf(model));
  if (settings.has("Seed") && !settings.has("RNG")) setIfGiven(settings, "RNG", usualRng(settings));
  return fromFooocusText({ ...given, ...(isPython && { negativePrompt: "" }), settings });
}
