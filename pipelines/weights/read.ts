import { Buffer } from "node:buffer";
import { readFile } from "node:fs/promises";
import { EaselError } from "../errors.ts";
import { isPytorch, readPytorch } from "./pytorch.ts";
import { readSafetensors } from "./safetensors.ts";
import type { Weights } from "./tensor.ts";

/** The tensors of a PyTorch or safetensors file, whichever its content is. Throws the reason when it is neither. */
export async function readWeights(path: string): Promise<Weights> {
  const start = Buffer.alloc(32);
  {
    using file = await Deno.open(path);
    await file.read(start);
  }
  if (isPytorch(start)) return readPytorch(await readFile(path));
  if (start.toString("latin1", 8, 9) === "{") return readSafetensors(path);
  throw new EaselError(
    "It is not a weights file, and may be a web page or a Git LFS pointer saved in its place: download it again",
  );
}
