import { join } from "node:path";
import { type ClipTokenizer, clipTokenizer } from "../diffusion/tokenizer.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import { Session } from "../onnx/session.ts";
import type { Model } from "./describe.ts";
import { readTokenizerFiles } from "./vocabulary.ts";

export interface LoadedModel {
  model: Model;
  tokenizer: ClipTokenizer;
  textEncoder: Session;
  unet: Session;
  decoder: Session;
  /** Loaded by the first job that reads a picture. */
  encoder?: Session;
  /** What had to be loaded in a slower form. */
  notes?: string[];
}

export async function loadTokenizer({ folder, layout, usualPad }: Model): Promise<ClipTokenizer> {
  return clipTokenizer(...await readTokenizerFiles(folder, layout.root, usualPad));
}

export async function loadModel(model: Model, platform: PlatformId): Promise<LoadedModel> {
  const { folder, layout } = model;
  const load = (file: string, part: string): Promise<Session> =>
    Session.load({ path: join(folder.path, file), part, platform });
  return {
    model,
    tokenizer: await loadTokenizer(model),
    textEncoder: await load(layout.textEncoder, "text encoder"),
    unet: await load(layout.unet, "UNet"),
    decoder: await load(layout.decoder, "VAE decoder"),
  };
}

/** What a GPU platform left to the CPU, in the graphs that have run so far. */
export function fallbackNotes({ textEncoder, unet, decoder, encoder }: LoadedModel): string[] {
  return [textEncoder, unet, decoder, encoder].flatMap((session) => session?.fallbackNote ?? []);
}
