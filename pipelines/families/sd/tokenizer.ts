import { Tokenizer } from "@huggingface/tokenizers";

export interface Vocabulary {
  tokens: Record<string, number>;
  merges: string[] | [string, string][];
}

export interface ClipTokenizer {
  /** Token ids without the start and end tokens. */
  encode(text: string): number[];
  start: number;
  end: number;
  pad: number;
  comma: number;
}

export const START_TOKEN = "<|startoftext|>";
export const END_TOKEN = "<|endoftext|>";

const WORDS = /'s|'t|'re|'ve|'m|'ll|'d|\p{L}+|\p{N}|[^\p{White_Space}\p{L}\p{N}]+/gu;

/**
 * The library does the byte-pair merges. Splitting and lower-casing happen here, because JavaScript's own idea of
 * white space and of a final Greek sigma differs from the reference's.
 */
export function clipTokenizer({ tokens, merges }: Vocabulary, padToken: string): ClipTokenizer {
  const pieces = new Tokenizer({
    model: { type: "BPE", vocab: tokens, merges, unk_token: END_TOKEN, end_of_word_suffix: "</w>" },
    pre_tokenizer: { type: "ByteLevel", add_prefix_space: false, use_regex: false },
    added_tokens: [],
    normalizer: null,
    post_processor: null,
    decoder: null,
  }, {});
  const specials = [START_TOKEN, END_TOKEN, padToken];
  const aroundSpecials = new RegExp(`(${specials.map((token) => RegExp.escape(token)).join("|")})`);

  function encodePlain(text: string): number[] {
    const lower = Array.from(text.normalize("NFC"), (letter) => letter.toLowerCase()).join("");
    return (lower.match(WORDS) ?? []).flatMap((word) => pieces.encode(word, { add_special_tokens: false }).ids);
  }

  return {
    encode: (text) => text.split(aroundSpecials).flatMap((part, i) => i % 2 ? [tokens[part]] : encodePlain(part)),
    start: tokens[START_TOKEN],
    end: tokens[END_TOKEN],
    pad: tokens[padToken],
    comma: tokens[",</w>"],
  };
}
