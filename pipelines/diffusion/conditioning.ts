import type { Session } from "../onnx/session.ts";
import { CHUNK_LENGTH, promptChunks, type Token } from "./chunks.ts";
import type { ClipTokenizer } from "./tokenizer.ts";

/** The text encoder's output for each chunk of a prompt: 77 vectors, one after another. */
export type Conditioning = Float32Array[];

/** Scales each token's vector by its weight, then restores the chunk's mean, as AUTOMATIC1111 does. */
export function applyWeights(vectors: Float32Array, tokens: Token[]): Float32Array {
  const width = vectors.length / CHUNK_LENGTH;
  const weighted = vectors.map((value, i) => value * tokens[Math.floor(i / width)].weight);
  const mean = (values: Float32Array): number => values.reduce((total, value) => total + value, 0) / values.length;
  const after = mean(weighted);
  const correction = mean(vectors) / after;
  // With a mean near zero the ratio is noise, and would flip or blow up the whole prompt.
  const trustworthy = Math.abs(after) > 1e-4 && correction > 0.25 && correction < 4;
  return trustworthy ? weighted.map((value) => value * correction) : weighted;
}

const REMEMBERED_PROMPTS = 16;
const remembered = new WeakMap<Session, Map<string, Conditioning>>();

/** People change one of their two prompts at a time, so the latest are remembered. */
export async function encodePrompt(prompt: string, tokenizer: ClipTokenizer, encoder: Session): Promise<Conditioning> {
  const known = remembered.get(encoder) ?? new Map<string, Conditioning>();
  const conditioning = known.get(prompt) ?? await encodeChunks(prompt, tokenizer, encoder);
  known.delete(prompt);
  remembered.set(encoder, new Map([...known, [prompt, conditioning] as const].slice(-REMEMBERED_PROMPTS)));
  return conditioning;
}

async function encodeChunks(prompt: string, tokenizer: ClipTokenizer, encoder: Session): Promise<Conditioning> {
  const conditioning: Conditioning = [];
  for (const tokens of promptChunks(prompt, tokenizer)) {
    const ids = { values: tokens.map((token) => token.id), shape: [CHUNK_LENGTH] };
    const mask = { values: tokens.map(() => 1), shape: [CHUNK_LENGTH] };
    const [vectors] = await encoder.run([{ [encoder.inputs[0].name]: ids, attention_mask: mask }], "last_hidden_state");
    conditioning.push(applyWeights(vectors.values, tokens));
  }
  return conditioning;
}
