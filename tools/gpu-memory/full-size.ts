// Stable Diffusion 1.5 and SDXL at full size, as checkpoints of zeros that take no room on a disk with sparse files.
// To make tensors.json.gz again: deno run -A tools/gpu-memory/full-size.ts FOLDER, on what tools.checkpoints.full_size wrote.

import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { readWeights } from "../../pipelines/weights/read.ts";
import { countOf } from "../../pipelines/weights/stored-tensor.ts";

export const FULL_SIZE = ["sd15", "sdxl"] as const;
export type FullSize = typeof FULL_SIZE[number];

const LISTING = new URL("tensors.json.gz", import.meta.url);

/** Gives the file's path. */
export async function writeFullSize(folder: string, name: FullSize): Promise<string> {
  const listing: Record<FullSize, [string, number[]][]> = JSON.parse(
    gunzipSync(await Deno.readFile(LISTING)).toString(),
  );
  let end = 0;
  const tensors = listing[name].map((
    [tensor, shape],
  ) => [tensor, { dtype: "F16", shape, data_offsets: [end, end += 2 * countOf(shape)] }]);
  const header = new TextEncoder().encode(JSON.stringify(Object.fromEntries(tensors)));
  const path = join(folder, `${name}.safetensors`);
  await Deno.writeFile(path, new Uint8Array(BigUint64Array.of(BigInt(header.length)).buffer));
  await Deno.writeFile(path, header, { append: true });
  await Deno.truncate(path, 8 + header.length + end);
  return path;
}

if (import.meta.main) {
  const listing = await Promise.all(FULL_SIZE.map(async (name) => {
    const weights = await readWeights(join(Deno.args[0], `${name}.safetensors`));
    return [name, [...weights].map(([tensor, { shape }]) => [tensor, shape])];
  }));
  await Deno.writeFile(LISTING, gzipSync(JSON.stringify(Object.fromEntries(listing)), { level: 9 }));
}
