import { Buffer } from "node:buffer";
import { EaselError } from "../../lib/errors.ts";
import { isPytorch, readPytorchFile } from "./read-pytorch.ts";
import { readSafetensorsFile } from "./read-safetensors.ts";
import type { Weights, WeightsFile } from "./stored-tensor.ts";

/** A PyTorch or safetensors file, whichever its content is. Throws the reason when it is neither. */
export async function readWeightsFile(path: string): Promise<WeightsFile> {
  const start = Buffer.alloc(32);
  {
    using file = await Deno.open(path);
    if (!await file.read(start)) {
      throw new EaselError("It is empty, and so not a weights file: let the copy finish, or download it again");
    }
  }
  if (isPytorch(start)) return readPytorchFile(path);
  if (start.toString("latin1", 8, 9) === "{") return readSafetensorsFile(path);
  throw new EaselError(
    "It is not a weights file, and may be a web page or a Git LFS pointer saved in its place: download it again",
  );
}

export async function readWeights(path: string): Promise<Weights> {
  return (await readWeightsFile(path)).weights;
}
