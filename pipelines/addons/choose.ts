// Finds the add-ons that a request names.

import { parse } from "node:path";
import { findWords } from "../diffusion/chunks.ts";
import { parsePrompt } from "../diffusion/prompt.ts";
import { EaselError } from "../errors.ts";
import { quote } from "../field-types.ts";
import type { Model } from "../models/describe.ts";
import type { Listing } from "../models/library.ts";
import type { Params } from "../params.ts";
import type { Addon, ChosenAddons, ChosenEmbedding, ChosenLora } from "./addon.ts";
import { whyMisfit } from "./fit.ts";
import { brokenTag, loraTags, type Tag, withoutLoraTags } from "./tags.ts";

type Request = Pick<Params, "prompt" | "negativePrompt" | "vae" | "clipSkip">;

const MOST_STRENGTH = 100;
const MOST_LISTED = 12;

const folded = (name: string): string =>
  name.normalize("NFC").toLowerCase().replaceAll("\\", "/").replace(/\.(safetensors|ckpt|pt|bin)$/, "");

export function promptTextFor({ kind, id }: Addon): string {
  return kind === "lora" ? `<lora:${id}:1>` : id.replace(/[()[\]\\]/g, "\\$&");
}

/** Throws the reason when there is none of that name that the model can take. */
function findAddon(name: string, addons: Addon[], noun: string, model: Model, { unusable }: Listing): Addon {
  const isNamed = ({ id, path = id }: { id: string; path?: string }): boolean =>
    folded(id) === folded(name) || folded(path).endsWith(`/${folded(name)}`);
  // People keep a file of one name for each family, in subfolders.
  const named = [...addons.filter(({ id }) => id === name), ...addons.filter(isNamed)];
  const addon = named.find((candidate) => !whyMisfit(candidate, model)) ?? named.at(0);
  const reason = addon ? whyMisfit(addon, model) : unusable.find(isNamed)?.reason;
  if (reason) throw new EaselError(`Cannot use the ${noun} ${quote(name)}. ${reason}`);
  if (addon) return addon;
  const others = addons.filter((other) => !whyMisfit(other, model)).map(({ id }) => id);
  const choice = others.length && others.length <= MOST_LISTED ? `, or use one of ${others.join(", ")}` : "";
  throw new EaselError(
    `There is no ${noun} called ${quote(name)}: put its file into ${noun.toLowerCase()}/ in the models folder${choice}`,
  );
}

function chooseLora({ text, name, strengths }: Tag, model: Model, listing: Listing): ChosenLora {
  if (!strengths.every((strength) => Math.abs(strength) <= MOST_STRENGTH)) {
    throw new EaselError(`Cannot read the strength in ${quote(text)}: write it as in <lora:name:0.8>`);
  }
  const { path, signature } = findAddon(name, listing.loras, "LoRA", model, listing);
  return { path, signature, strengths };
}

function checkTags({ prompt }: Request, model: Model, listing: Listing): void {
  const broken = brokenTag(prompt);
  if (broken) throw new EaselError(`Cannot read ${quote(broken)}: write it as in <lora:name:0.8>`);
  for (const tag of loraTags(prompt)) chooseLora(tag, model, listing);
}

/** Unless one is named, it is NAME.vae.* beside the checkpoint, as in AUTOMATIC1111. */
function chooseVae({ vae }: Request, model: Model, listing: Listing): ChosenAddons["variant"]["vae"] {
  const companion = `${folded(model.folder.place)}.vae`;
  const addon = vae === undefined
    ? listing.vaes.find(({ path }) => model.folder.checkpoint && folded(path) === companion)
    : findAddon(vae, listing.vaes, "VAE", model, listing);
  return addon && { path: addon.path, signature: addon.signature };
}

/** How many layers further back than usual to read. SD 2 and SDXL usually stop one short, so 1 and 2 are alike there. */
export function skippedLayers({ architecture }: Model, clipSkip = 1): number {
  return Math.max(clipSkip - (architecture === "sd2" || architecture === "sdxl" ? 2 : 1), 0);
}

function checkClipSkip({ clipSkip = 1 }: Request, model: Model): void {
  const skipped = skippedLayers(model, clipSkip);
  const layer = `textEncoder:encoder_layers_${skipped + Number(model.architecture === "sdxl")}_mlp_fc2`;
  if (skipped > 0 && !model.layers.has(layer)) {
    throw new EaselError(`Cannot find ${clipSkip} layers in this model's text encoder: use a lower number`);
  }
}

/** A name in a prompt may just be a word, so one that the model cannot take is only pointed out. */
function chooseEmbeddings(request: Request, model: Model, listing: Listing): Omit<ChosenAddons, "variant"> {
  const namesOf = ({ id, path, token }: Addon): string[] => {
    // An id that had to become a path is still called by its file's name.
    const stem = id.includes("/") ? [parse(path).name] : [];
    return [id, ...stem, ...token ? [token] : []];
  };
  const runs = [withoutLoraTags(request.prompt), request.negativePrompt].flatMap(parsePrompt).flat();
  const broken = listing.unusable.filter(({ file = "" }) => /^(embeddings|inversion)\//i.test(file));
  const names = [...listing.embeddings.flatMap(namesOf), ...broken.map(({ id }) => id)];
  const parts = runs.map(({ text }) => findWords(text, names));
  const used = new Set(parts.flatMap((found) => found.filter((_, i) => i % 2)));
  const missing = parts.flatMap((found) =>
    found.flatMap((text, i) => i % 2 ? [] : text.match(/\bembedding:[^\s,]+/g) ?? [])
  );
  const embeddings: ChosenEmbedding[] = [];
  const notes = missing.map((text) =>
    `${quote(text)} was read as ordinary prompt text: no such embedding is installed`
  );
  for (const name of used) {
    const named = listing.embeddings.filter((addon) => namesOf(addon).some((own) => folded(own) === folded(name)));
    const addon = named.find((candidate) => !whyMisfit(candidate, model));
    const reason = named[0] ? whyMisfit(named[0], model) : broken.find(({ id }) => folded(id) === folded(name))?.reason;
    if (addon) embeddings.push({ path: addon.path, signature: addon.signature, names: [name] });
    else notes.push(`${quote(name)} was read as ordinary prompt text, not as the embedding. ${reason}`);
  }
  return { embeddings, notes };
}

/** Throws the reason when one has gone, or has become unusable, since the request was checked. */
export function chosenAddons(request: Request, model: Model, listing: Listing): ChosenAddons {
  const loras = loraTags(request.prompt).map((tag) => chooseLora(tag, model, listing));
  const { embeddings, notes } = chooseEmbeddings(request, model, listing);
  const steers = embeddings.length > 0 || skippedLayers(model, request.clipSkip) > 0;
  const steered = steers && model.format === "ONNX" && model.architecture !== "sdxl";
  return { variant: { loras, vae: chooseVae(request, model, listing), steered }, embeddings, notes };
}

export function addonErrors(request: Request, model: Model, listing: Listing): Record<string, string> {
  const checks = {
    prompt: () => checkTags(request, model, listing),
    vae: () => chooseVae(request, model, listing),
    clipSkip: () => checkClipSkip(request, model),
  };
  const errors: Record<string, string> = {};
  for (const [field, check] of Object.entries(checks)) {
    try {
      check();
    } catch (error) {
      if (!(error instanceof EaselError)) throw error;
      errors[field] = error.message;
    }
  }
  return errors;
}
