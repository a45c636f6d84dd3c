import { parsePrompt } from "./prompt.ts";
import type { ClipTokenizer } from "./tokenizer.ts";

export interface Token {
  id: number;
  weight: number;
}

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
    chunks.push(midPhrase ? full.slice(0, lastComma + 1) : full);
    start += chunks[chunks.length - 1].length;
  }
  return [...chunks, tokens.slice(start)];
}

/** A prompt of any length as chunks of 77 weighted tokens. */
export function promptChunks(prompt: string, tokenizer: ClipTokenizer): Token[][] {
  const chunks = parsePrompt(prompt).flatMap((runs) => {
    const tokens = runs.flatMap(({ text, weight }) => tokenizer.encode(text).map((id) => ({ id, weight })));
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
