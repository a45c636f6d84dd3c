// From the prompts as they were typed to those of one picture, and from those to the words that a model reads.

import { pastedSettings } from "../../image/infotext.ts";
import { uniformStream } from "../random.ts";
import { chosenFrom, type Wildcards } from "./choices.ts";
import { withoutComments } from "./comments.ts";
import { withAsciiBrackets } from "./full-width.ts";
import { withoutClipSkip, withoutLoraTags } from "./tags.ts";

export interface Prompts {
  prompt: string;
  negativePrompt: string;
}

/** Of a pasted block of generation data, only its prompt. */
export const withoutPastedSettings = (prompt: string): string => pastedSettings(prompt)?.prompt ?? prompt;

/** Makes the choices that this seed makes. A prompt that has none comes back as it was typed. */
export function promptsFor(typed: Prompts & { seed?: number }, wildcards?: Wildcards): Prompts {
  const random = uniformStream(Math.max(typed.seed ?? 0, 0));
  const [prompt, negativePrompt] = [withoutPastedSettings(typed.prompt), typed.negativePrompt].map((text) => {
    const template = withoutComments(text);
    const chosen = chosenFrom(template, random, wildcards);
    return chosen === template ? text : chosen.trim();
  });
  return { prompt, negativePrompt };
}

/** SwarmUI writes <embed:name>. ComfyUI on Windows writes folders with backslashes, which would be taken for escapes. */
const withPlainEmbeddings = (prompt: string): string =>
  prompt.replace(/<embed(?:ding)?:([^<>]*)>/gi, " embedding:$1 ").replace(
    /\bembedding:[^\s,]+/g,
    (path) => path.replace(/\\+(?=[\p{L}\p{N}_])/gu, "/"),
  );

/** Tags count in the positive prompt only. */
export function wordsOf({ prompt, negativePrompt }: Prompts): Prompts {
  const tidied = (text: string): string => withPlainEmbeddings(withAsciiBrackets(text));
  return {
    prompt: tidied(withoutClipSkip(withoutLoraTags(withoutComments(prompt)))),
    negativePrompt: tidied(withoutComments(negativePrompt)),
  };
}
