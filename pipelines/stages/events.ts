// What every recipe has in common: it yields events, and hands each picture to a last stage.

import type { Image } from "imagescript";
import { VERSION } from "../../lib/version.ts";
import { type Caption, infotext, INFOTEXT_KEYWORD } from "../image/infotext.ts";
import { encodePng } from "../image/png.ts";

/** `part` of the picture's tiles or faces, or of the model's hundredths, are done. There are no `parts` while faces are being looked for. */
export interface PartEvent {
  type: "part";
  stage: "preparing" | "upscaling" | "correcting";
  part: number;
  parts: number;
}

export type PipelineEvent =
  | { type: "note"; text: string }
  /** `step` steps of picture `index` are done; there is no preview before the first. */
  | { type: "step"; index: number; step: number; preview?: Uint8Array }
  | PartEvent
  | { type: "picture"; index: number; png: Uint8Array };

/** The caller cancels by not asking for the next event. */
export type Events<Result = void> = AsyncGenerator<PipelineEvent, Result>;

export type Finish = (picture: Image, index: number, caption: Caption) => Events;

/** A PNG's texts, by keyword. */
export function textsOf({ prompt = "", negativePrompt = "", settings }: Caption): Record<string, string> {
  return { [INFOTEXT_KEYWORD]: infotext(prompt, negativePrompt, { ...settings, Version: `Easel ${VERSION}` }) };
}

export const asPng: Finish = async function* (picture, index, caption) {
  yield { type: "picture", index, png: await encodePng(picture, textsOf(caption)) };
};

export const preparing = (share: number): PartEvent => ({
  type: "part",
  stage: "preparing",
  part: Math.round(100 * share),
  parts: 100,
});

export function* notes(...texts: (string | false | undefined)[]): Generator<PipelineEvent, void> {
  for (const text of texts) if (text) yield { type: "note", text };
}
