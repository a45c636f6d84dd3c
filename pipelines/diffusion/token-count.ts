import { withoutLoraTags } from "../addons/tags.ts";
import { ModelFolder } from "../models/folder.ts";
import { STARTER_FOLDER } from "../models/starter.ts";
import { readTokenizerFiles } from "../models/vocabulary.ts";
import { promptChunks } from "./chunks.ts";
import { type ClipTokenizer, clipTokenizer, END_TOKEN } from "./tokenizer.ts";

/** Counting more would hold up the server. */
const LONGEST_COUNTED = 5000;

let clip: Promise<ClipTokenizer> | undefined;

/** In words. Every Stable Diffusion has CLIP's vocabulary, so the count holds for any model. */
export async function tokenCount(prompt: string): Promise<string> {
  if (prompt.length > LONGEST_COUNTED) return "Too long to count";
  if (!prompt.trim()) return "0 of 75 tokens";
  const tokenizer = await (clip ??= ModelFolder.open(STARTER_FOLDER)
    .then(async (folder) => clipTokenizer(...await readTokenizerFiles(folder, "", END_TOKEN))));
  const chunks = promptChunks(withoutLoraTags(prompt), tokenizer);
  const count = chunks.flat().filter(({ id }) => id !== tokenizer.start && id !== tokenizer.end).length;
  return chunks.length === 1 ? `${count} of 75 tokens` : `${count} tokens, read in ${chunks.length} parts`;
}
