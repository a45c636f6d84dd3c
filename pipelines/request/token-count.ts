import { EaselError } from "../../lib/errors.ts";
import { partsOf } from "../diffusion/prompts/composition.ts";
import { promptAt } from "../diffusion/prompts/scheduling.ts";
import { promptsFor, wordsOf } from "../diffusion/prompts/template.ts";
import { promptChunks } from "../families/sd/chunks.ts";
import { type ClipTokenizer, clipTokenizer, END_TOKEN } from "../families/sd/tokenizer.ts";
import { readTokenizerFiles } from "../families/sd/vocabulary.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { STARTER_FOLDER } from "../folders/starter.ts";
import { RANGES } from "./params.ts";

/** Counting more would hold up the server. */
const LONGEST_COUNTED = 5000;

let clip: Promise<ClipTokenizer> | undefined;

/** One of the texts that the prompt can come to: its longest part, at the last step. */
function textToCount(prompt: string): string {
  try {
    const parts = partsOf(wordsOf(promptsFor({ prompt, negativePrompt: "" })).prompt);
    const longest = parts.reduce((a, b) => b.text.length > a.text.length ? b : a);
    return promptAt(longest.text, RANGES.steps.max, { calls: RANGES.steps.max });
  } catch (error) {
    if (error instanceof EaselError) return prompt;
    throw error;
  }
}

/** In words. Every Stable Diffusion has CLIP's vocabulary, so the count holds for any model. */
export async function tokenCount(prompt: string): Promise<string> {
  if (prompt.length > LONGEST_COUNTED) return "Too long to count";
  if (!prompt.trim()) return "0 of 75 tokens";
  const tokenizer = await (clip ??= ModelFolder.open(STARTER_FOLDER)
    .then(async (folder) => clipTokenizer(...await readTokenizerFiles(folder, "", END_TOKEN))));
  const chunks = promptChunks(textToCount(prompt), tokenizer);
  const count = chunks.flat().filter(({ id }) => id !== tokenizer.start && id !== tokenizer.end).length;
  return chunks.length === 1 ? `${count} of 75 tokens` : `${count} tokens, read in ${chunks.length} parts`;
}
