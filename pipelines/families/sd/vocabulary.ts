import { z } from "zod";
import { EaselError } from "../../../lib/errors.ts";
import { ModelFolder } from "../../folders/model-folder.ts";
import { STARTER_FOLDER } from "../../folders/starter.ts";
import { END_TOKEN, START_TOKEN, type Vocabulary } from "./tokenizer.ts";

const tokens = z.record(z.string(), z.number());
const combined = z.object({
  model: z.object({ vocab: tokens, merges: z.array(z.string()).or(z.array(z.tuple([z.string(), z.string()]))) }),
});
const padding = z.object({
  pad_token: z.string().or(z.object({ content: z.string() }).transform(({ content }) => content)).nullish(),
});

async function readVocabulary(folder: ModelFolder, prefix: string): Promise<Vocabulary | undefined> {
  const [vocab, merges] = [`${prefix}vocab.json`, `${prefix}merges.txt`];
  if (folder.has(vocab) && folder.has(merges)) {
    const lines = (await folder.text(merges)).split("\n").map((line) => line.trim());
    const pairs = lines.filter((line) => line && !line.startsWith("#version"));
    const known = await folder.json(vocab, tokens) ?? {};
    // CLIP has a token for each merge, two for each byte, and the start and end.
    if (pairs.length < Object.keys(known).length - 2 * 256 - 2) {
      throw new EaselError(`${merges} is cut off: copy it again`);
    }
    return { tokens: known, merges: pairs };
  }
  const file = await folder.json(`${prefix}tokenizer.json`, combined);
  if (!file && folder.has(vocab) !== folder.has(merges)) {
    throw new EaselError(`The file ${folder.has(vocab) ? merges : vocab} is missing`);
  }
  return file && { tokens: file.model.vocab, merges: file.model.merges };
}

let clipVocabulary: Promise<Vocabulary | undefined> | undefined;

/** Every Stable Diffusion uses CLIP's vocabulary, so a folder without one gets the starter's. */
export async function readTokenizerFiles(
  folder: ModelFolder,
  root: string,
  usualPad: string,
  subfolder = "tokenizer",
): Promise<[vocabulary: Vocabulary, pad: string]> {
  const vocabulary = await readVocabulary(folder, `${root}${subfolder}/`) ?? await readVocabulary(folder, root) ??
    await (clipVocabulary ??= ModelFolder.open(STARTER_FOLDER).then((starter) =>
      readVocabulary(starter, "tokenizer/")
    ));
  // Where the two files disagree, as they do in SD 2, transformers believes the map.
  const pad = (await folder.json(`${root}${subfolder}/special_tokens_map.json`, padding))?.pad_token ??
    (await folder.json(`${root}${subfolder}/tokenizer_config.json`, padding))?.pad_token ?? usualPad;
  const lacking = [START_TOKEN, END_TOKEN, pad].find((token) => vocabulary?.tokens[token] === undefined);
  if (!vocabulary || lacking) {
    throw new EaselError(`The tokenizer's vocabulary lacks "${lacking}": copy the tokenizer folder again`);
  }
  return [vocabulary, pad];
}
