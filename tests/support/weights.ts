import { Buffer } from "node:buffer";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { readWeightsFile } from "../../pipelines/weights/read.ts";
import { REFERENCE, tempFolder } from "./fixtures.ts";

export const WEIGHT_FILES = join(REFERENCE, "../weight-files");
export const sample = (name) => readFileSync(join(WEIGHT_FILES, name));
export const EXPECTED = JSON.parse(sample("expected.json"));

/** One file to write over and over. `write` gives its path. */
export function scratchFile(name = "model") {
  const folder = tempFolder();
  const path = join(folder.path, name);
  function write(bytes) {
    // Some file systems wait for the disk when a file is truncated and written again.
    rmSync(path, { force: true });
    Deno.writeFileSync(path, bytes);
    return path;
  }
  return { ...folder, write };
}

/** In the form of `EXPECTED`. */
export async function contentOf(path) {
  const { weights, metadata } = await readWeightsFile(path);
  const tensors = [...weights].map(([name, { type, shape, read }]) => [name, { type, shape, values: [...read()] }]);
  return { tensors: Object.fromEntries(tensors), metadata };
}

/** PyTorch's container around a pickle and its storages. */
export function archive(pickle, storages = {}) {
  const zip = new AdmZip();
  zip.addFile("model/data.pkl", Buffer.from(pickle));
  for (const [key, bytes] of Object.entries(storages)) zip.addFile(`model/data/${key}`, bytes);
  return zip.toBuffer();
}
