// Cuts a prompt into the 77 weighted tokens that CLIP reads at a time.

import { parsePrompt, type Run } from "../../diffusion/prompts/weights.ts";
import type { ClipTokenizer } from "./tokenizer.ts";

export interface Token {
  id: number;
  weight: number;
  /** An embedding's, which is read in place of the token's own. */
  vector?: Float32Array;
  /** How many of the same embedding's vectors come before it. */
  place?: number;
}

/** The vectors of embeddings, by the names that call them up. */
export type Words = Map<string, Float32Array[]>;

/** What CLIP reads at once, the start and end tokens included. */
export const CHUNK_LENGTH = 77;
const ROOM = CHUNK_LENGTH - 2;
/** A full chunk ends at a comma this close to its end, so that a phrase stays together. */
const COMMA_LOOK_BACK = 20;

function split(tokens: Token[], comma: number): Token[][] {
  const chunks: Token[][] = [];
  let start = 0;
  while (tokens.length - start > ROOM) {
    const full = tokens.slice(start, start + ROOM);
    const lastComma = full.findLastIndex((token) => token.id === comma);
    const midPhrase = tokens[start + ROOM].id !== comma && lastComma >= ROOM - COMMA_LOOK_BACK;
    // An embedding's vectors were trained side by side.
    const { place = 0 } = tokens[start + ROOM];
    chunks.push(full.slice(0, midPhrase ? lastComma + 1 : ROOM - place % ROOM));
    start += chunks[chunks.length - 1].length;
  }
  return [...chunks, tokens.slice(start)];
}

/**
 * Text and names by turns. A name counts as a whole word in any case, also with its file's extension, and after
 * ComfyUI's "embedding:" and any folders, or in InvokeAI's angle brackets.
 */
export function findWords(text: string, names: string[]): string[] {
  const folded = (name: string): string => name.normalize("NFC").toLowerCase();
  const lower = folded(text);
  const present = names.filter((name) => lower.includes(folded(name))).sort((a, b) => b.length - a.length);
  if (present.length === 0) return [text];
  const groups = present.map((name) => RegExp.escape(folded(name))).join("|");
  const before = String.raw`(?:embedding:(?:[^\s,:/]+/){0,8}?|(?<![\p{L}\p{N}_]))`;
  const pattern = new RegExp(String.raw`${before}(${groups})(?:\.(?:safetensors|pt|bin|ckpt))?(?![\p{L}\p{N}_])`, "u");
  const bare = lower.replace(new RegExp(`<(${groups})>`, "gu"), " $1 ");
  return bare.split(pattern).map((part, i) => i % 2 ? present.find((name) => folded(name) === part) ?? part : part);
}

function tokensOf({ text, weight }: Run, tokenizer: ClipTokenizer, words: Words): Token[] {
  return findWords(text, [...words.keys()]).flatMap((part, i): Token[] => {
    const vectors = i % 2 ? words.get(part) : undefined;
    return vectors?.map((vector, place) => ({ id: tokenizer.start, weight, vector, place })) ??
      tokenizer.encode(part).map((id) => ({ id, weight }));
  });
}

/** A prompt of any length as chunks of 77 weighted tokens. */
export function promptChunks(prompt: string, tokenizer: ClipTokenizer, words: Words = new Map()): Token[][] {
  const chunks = parsePrompt(prompt).flatMap((runs) => {
    const tokens = runs.flatMap((run) => tokensOf(run, tokenizer, words));
    return split(tokens, tokenizer.comma);
  });
  if (chunks.length > 1 && chunks[chunks.length - 1].length === 0) chunks.pop();
  const plain = (id: number): Token => ({ id, weight: 1 });
  return chunks.map((chunk) => [
    plain(tokenizer.start),
    ...chunk,
    plain(tokenizer.end),
    ...Array.from({ length: ROOM - chunk.length }, () => plain(tokenizer.pad)),
  ]);
}
