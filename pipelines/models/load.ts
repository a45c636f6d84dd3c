import { join } from "node:path";
import { type ClipTokenizer, clipTokenizer } from "../diffusion/tokenizer.ts";
import { type PlatformId, PLATFORMS } from "../onnx/platforms.ts";
import { Session } from "../onnx/session.ts";
import type { Model } from "./describe.ts";
import { readTokenizerFiles } from "./vocabulary.ts";

export interface LoadedModel {
  model: Model;
  tokenizer: ClipTokenizer;
  textEncoder: Session;
  unet: Session;
  decoder: Session;
}

export async function loadModel(model: Model, platform: PlatformId): Promise<LoadedModel> {
  const { folder, layout } = model;
  const load = (file: string, part: string): Promise<Session> =>
    Session.load({ path: join(folder.path, file), part, platform });
  return {
    model,
    tokenizer: clipTokenizer(...await readTokenizerFiles(folder, layout.root, model.usualPad)),
    textEncoder: await load(layout.textEncoder, "text encoder"),
    unet: await load(layout.unet, "UNet"),
    decoder: await load(layout.decoder, "VAE decoder"),
  };
}

/** What a GPU platform left to the CPU, in the graphs that have run so far. */
export function fallbackNotes({ textEncoder, unet, decoder }: LoadedModel): string[] {
  return [textEncoder, unet, decoder].filter((session) => session.operatorsOnCpu.length).map((
    { source, operatorsOnCpu },
  ) =>
    `Part of the ${source.part} fell back from ${PLATFORMS[source.platform].label} to the CPU: ${
      operatorsOnCpu.join(", ")
    }`
  );
}
