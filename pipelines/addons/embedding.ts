// Textual inversions: vectors that take the place of a word in a prompt.

import { EaselError } from "../../lib/errors.ts";
import type { Words } from "../families/sd/chunks.ts";
import { readWeights } from "../weights/read.ts";
import type { StoredTensor, Weights } from "../weights/stored-tensor.ts";
import type { ChosenEmbedding } from "./addon.ts";

/** AUTOMATIC1111's, in a pickle and in safetensors. diffusers names the tensor after its token. */
const NAMELESS = /^(string_to_param\..*|emb_params)$/;
const MOST_VECTORS = 300;

export const widthOf = ({ shape }: StoredTensor): number => shape[shape.length - 1];

/** A tensor for each text encoder, or undefined when the file is something else. */
export function findEmbedding(weights: Weights): { tensors: StoredTensor[]; token?: string } | undefined {
  const entries = [...weights].filter(([name]) => !name.startsWith("string_to_token"));
  const areVectors = entries.every(([, { shape }]) =>
    shape.length === 1 || (shape.length === 2 && shape[0] <= MOST_VECTORS)
  );
  if (!areVectors || entries.some(([, { shape }]) => shape.includes(0))) return;
  const [first, second] = ["clip_l", "clip_g"].map((name) => weights.get(name));
  if (first && second) return { tensors: [first, second] };
  const [name, tensor] = entries.find(([name]) => NAMELESS.test(name)) ?? (entries.length === 1 ? entries[0] : []);
  if (name && tensor) return { tensors: [tensor], ...(!NAMELESS.test(name) && /^<.+>$/.test(name) && { token: name }) };
}

/** For each text encoder. */
export async function readEmbeddings(chosen: ChosenEmbedding[]): Promise<Words[]> {
  const words: Words[] = [new Map(), new Map()];
  for (const { path, names } of chosen) {
    const { tensors } = findEmbedding(await readWeights(path)) ?? {};
    if (!tensors) throw new EaselError(`The file of the embedding "${names[0]}" has changed: try again`);
    for (const [index, tensor] of tensors.entries()) {
      const [values, width] = [tensor.read(), widthOf(tensor)];
      const vectors = Array.from(
        { length: values.length / width },
        (_, i) => values.subarray(i * width, (i + 1) * width),
      );
      for (const name of names) words[index].set(name, vectors);
    }
  }
  return words;
}
