// Gives each call of the network its prompts, as the model's family reads them.

import { withLatest } from "../../lib/with-latest.ts";
import type { Readings } from "../diffusion/classifier-free-guidance.ts";
import { partsOf } from "../diffusion/prompts/composition.ts";
import { type Pass, promptAt } from "../diffusion/prompts/scheduling.ts";
import { clipSkipOf } from "../diffusion/prompts/tags.ts";
import { wordsOf } from "../diffusion/prompts/template.ts";
import type { Loaded, Reading } from "../families/family.ts";
import { familyOf } from "../families/list.ts";
import type { DiffusionParams } from "../request/params.ts";

/** Most prompts never change, and alternating words come round again. */
const REMEMBERED = 6;

export function promptReader(
  loaded: Loaded,
  params: DiffusionParams,
): (earlierCalls: number, pass: Pass) => Promise<Readings<Reading>> {
  const { prompt, negativePrompt } = wordsOf(params);
  const written = partsOf(prompt);
  // Parts are added up as differences from the negative prompt, so they need it even at a CFG of 1.
  const guided = !loaded.model.embedsGuidance && (params.cfg > 1 || (params.cfg === 1 && written.length > 1));
  const read = (text: string, positive?: Reading): Promise<Reading> =>
    familyOf(loaded.model).readPrompt(loaded, { text, clipSkip: clipSkipOf(params), positive });

  async function readAll([negative, ...texts]: string[]): Promise<Readings<Reading>> {
    const parts = [];
    for (const [i, text] of texts.entries()) parts.push({ reading: await read(text), weight: written[i].weight });
    return { parts, negative: guided ? await read(negative, parts[0].reading) : undefined };
  }

  let known = new Map<string, Readings<Reading>>();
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
