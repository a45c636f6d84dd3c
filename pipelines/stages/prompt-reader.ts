// Gives each call of the network its prompts, as the text encoders read them.

import { withLatest } from "../../lib/with-latest.ts";
import { skippedLayers } from "../addons/choose-addons.ts";
import { partsOf } from "../diffusion/prompts/composition.ts";
import { type Pass, promptAt } from "../diffusion/prompts/scheduling.ts";
import { clipSkipOf } from "../diffusion/prompts/tags.ts";
import { wordsOf } from "../diffusion/prompts/template.ts";
import { type LoadedModel, textEncodersOf } from "../engine/load.ts";
import { type Reading, readPrompt } from "../families/sd/conditioning.ts";
import type { Readings } from "../families/sd/unet-inputs.ts";
import type { DiffusionParams } from "../request/params.ts";

/** Most prompts never change, and alternating words come round again. */
const REMEMBERED = 6;

export function promptReader(
  loaded: LoadedModel,
  params: DiffusionParams,
): (earlierCalls: number, pass: Pass) => Promise<Readings> {
  const { model, words } = loaded;
  const { prompt, negativePrompt } = wordsOf(params);
  const written = partsOf(prompt);
  // Parts are added up as differences from the negative prompt, so they need it even at a CFG of 1.
  const guided = !model.embedsGuidance && (params.cfg > 1 || (params.cfg === 1 && written.length > 1));
  // SDXL reads the layer before the last.
  const skipped = skippedLayers(model, clipSkipOf(params)) + Number(model.architecture === "sdxl");
  const read = (text: string): Promise<Reading> => readPrompt(text, textEncodersOf(loaded), { words, skipped });

  async function readAll([negative, ...texts]: string[]): Promise<Readings> {
    const parts: Readings["parts"] = [];
    for (const [i, text] of texts.entries()) parts.push({ ...await read(text), weight: written[i].weight });
    if (!guided) return { parts };
    if (!model.zeroesEmptyNegative || negative.trim()) return { parts, negative: await read(negative) };
    return { parts, negative: { chunks: [parts[0].chunks[0].map(() => 0)], pooled: parts[0].pooled?.map(() => 0) } };
  }

  let known = new Map<string, Readings>();
  return async (earlierCalls, pass) => {
    const texts = [negativePrompt, ...written.map(({ text }) => text)].map((text) =>
      promptAt(text, earlierCalls, pass)
    );
    const key = JSON.stringify(texts);
    const readings = known.get(key) ?? await readAll(texts);
    known = withLatest(known, key, readings, REMEMBERED);
    return readings;
  };
}
