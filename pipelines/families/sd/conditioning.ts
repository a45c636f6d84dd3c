// Runs the text encoders on a prompt's chunks.

import { createHash } from "node:crypto";
import { withLatest } from "../../../lib/with-latest.ts";
import type { Feed, Item, Session } from "../../onnx/session.ts";
import type { Reading as AnyReading } from "../family.ts";
import { CHUNK_LENGTH, promptChunks, type Token, type Words } from "./chunks.ts";
import { STEERING } from "./networks/steering.ts";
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

/** A prompt as the UNet takes it. */
export interface Reading extends AnyReading {
  chunks: Conditioning;
  /** SDXL's one vector for the whole prompt. */
  pooled?: Float32Array;
}

export interface TextEncoder {
  tokenizer: ClipTokenizer;
  textEncoder: Session;
}

export interface Steering {
  /** Embeddings, for each text encoder. */
  words?: Words[];
  /** How many layers before its last each encoder is read at. */
  skipped?: number;
}

/** People change one of their two prompts at a time, so the latest chunks are remembered. */
const REMEMBERED_CHUNKS = 24;
const remembered = new WeakMap<Session, Map<string, Float32Array>>();

/** `width` is that of the vectors that the encoder takes for embeddings, if it does. */
export function chunkFeeds(tokens: Token[], idsName: string, width = 0, skipped = 0): Item {
  const vectors = new Float32Array(CHUNK_LENGTH * width);
  tokens.forEach(({ vector }, i) => vector && vectors.set(vector, i * width));
  const each = (value: (token: Token, i: number) => number, ...shape: number[]): Feed => (
    { values: tokens.map(value), shape: [CHUNK_LENGTH, ...shape] }
  );
  return {
    [idsName]: each(({ id }) => id),
    attention_mask: each(() => 1),
    [STEERING.vectors]: { values: vectors, shape: [CHUNK_LENGTH, width] },
    [STEERING.kept]: each(({ vector }) => vector ? 0 : 1, 1),
    [STEERING.rows]: each((_, i) => skipped * CHUNK_LENGTH + i),
  };
}

async function encodeChunk(tokens: Token[], encoder: Session, skipped: number): Promise<Reading> {
  const key = tokens.reduce((digest, { id, vector }) => digest.update(vector ?? `${id} `), createHash("sha1"))
    .update(JSON.stringify([skipped, encoder.scalars])).digest("hex");
  const known = remembered.get(encoder) ?? new Map<string, Float32Array>();
  const width = encoder.fixedSize(STEERING.vectors, 2);
  const values = known.get(key) ??
    (await encoder.run([chunkFeeds(tokens, encoder.inputs[0].name, width, skipped)], "last_hidden_state"))[0].values;
  remembered.set(encoder, withLatest(known, key, values, REMEMBERED_CHUNKS));
  const length = width ? CHUNK_LENGTH * width : values.length;
  const pooled = length < values.length ? values.subarray(length) : undefined;
  return { chunks: [applyWeights(values.subarray(0, length), tokens)], pooled };
}

/** Each token's vectors from every encoder, one after another. */
function sideBySide(parts: Float32Array[]): Float32Array {
  const joined = new Float32Array(parts.reduce((total, { length }) => total + length, 0));
  for (let token = 0, at = 0; token < CHUNK_LENGTH; token++) {
    for (const part of parts) {
      const width = part.length / CHUNK_LENGTH;
      joined.set(part.subarray(token * width, (token + 1) * width), at);
      at += width;
    }
  }
  return joined;
}

export async function readPrompt(prompt: string, encoders: TextEncoder[], steering: Steering = {}): Promise<Reading> {
  const { words = [], skipped = 0 } = steering;
  const tokens = encoders.map(({ tokenizer }, i) => promptChunks(prompt, tokenizer, words[i]));
  const reading: Reading = { chunks: [] };
  // SDXL's tokenizers cut "!" differently, so one may have a chunk more.
  for (let index = 0; tokens.some(({ length }) => index < length); index++) {
    const parts: Float32Array[] = [];
    for (const [i, { tokenizer, textEncoder }] of encoders.entries()) {
      const { chunks, pooled } = await encodeChunk(
        tokens[i][index] ?? promptChunks("", tokenizer)[0],
        textEncoder,
        skipped,
      );
      parts.push(...chunks);
      reading.pooled ??= pooled;
    }
    reading.chunks.push(sideBySide(parts));
  }
  return reading;
}
