import type { Variant } from "../addons/addon.ts";
import type { Words } from "../families/sd/chunks.ts";
import type { TextEncoder } from "../families/sd/conditioning.ts";
import type { Model } from "../families/sd/describe.ts";
import type { Role } from "../families/sd/layout.ts";
import { type ClipTokenizer, clipTokenizer } from "../families/sd/tokenizer.ts";
import { readTokenizerFiles } from "../families/sd/vocabulary.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { Session } from "../onnx/session.ts";
import { Cache, type CacheSettings } from "./cache.ts";
import { loadPart } from "./load-part.ts";
import { partsOf, withVae } from "./parts.ts";

export interface LoadedModel extends TextEncoder {
  model: Model;
  /** SDXL's. */
  second?: TextEncoder;
  unet: Session;
  decoder: Session;
  /** Loaded by the first job that reads a picture. */
  encoder?: Session;
  loadEncoder: () => Promise<Session>;
  /** The present job's embeddings, for each text encoder. */
  words?: Words[];
  /** What had to be loaded in a slower form. */
  notes?: string[];
}

export async function loadTokenizer({ folder, layout, usualPad }: Model, second = false): Promise<ClipTokenizer> {
  const [pad, subfolder] = second ? ["!", "tokenizer_2"] : [usualPad, "tokenizer"];
  return clipTokenizer(...await readTokenizerFiles(folder, layout.root, pad, subfolder));
}

export function textEncodersOf(loaded: Pick<LoadedModel, keyof TextEncoder | "second">): TextEncoder[] {
  return loaded.second ? [loaded, loaded.second] : [loaded];
}

export async function loadModel(
  original: Model,
  platform: PlatformId,
  variant: Variant = {},
  settings?: CacheSettings,
): Promise<LoadedModel> {
  const [model, partOf] = [withVae(original, variant), await partsOf(original, variant)];
  const cache = settings?.maxBytes ? new Cache(settings) : undefined;
  const load = async (role: Role): Promise<Session> => loadPart(await partOf(role), model, platform, cache);
  return {
    model,
    tokenizer: await loadTokenizer(model),
    textEncoder: await load("textEncoder"),
    second: model.layout.textEncoder2
      ? { tokenizer: await loadTokenizer(model, true), textEncoder: await load("textEncoder2") }
      : undefined,
    unet: await load("unet"),
    decoder: await load("decoder"),
    loadEncoder: () => load("encoder"),
  };
}

/** What a GPU platform left to the CPU, in the graphs that have run so far. */
export function fallbackNotes({ textEncoder, second, unet, decoder, encoder }: LoadedModel): string[] {
  return [textEncoder, second?.textEncoder, unet, decoder, encoder].flatMap((session) => session?.fallbackNote ?? []);
}
