// Whether the pictures that this process writes will reach the rest of its cluster.

import { join } from "node:path";
import { unlessMissing, writeAtomically } from "../disk.ts";
import { briefCause, StorageError } from "../errors.ts";
import type { Bucket } from "../pictures.ts";
import type { Database } from "./database.ts";

/** The first process puts an empty file into the shared folders, by which the others know them. Gives its name. */
function markerOf(database: Database, folders: string[]): Promise<string> {
  return database.exclusively(async (query) => {
    const [known] = await query("SELECT marker FROM easel.shared");
    if (known) return String(known.marker);
    const marker = `cluster-${crypto.randomUUID()}`;
    for (const folder of folders) await writeAtomically(join(folder, marker), new Uint8Array());
    await query("INSERT INTO easel.shared VALUES ($1)", marker);
    return marker;
  });
}

export async function checkShared(folder: string, marker: string): Promise<void> {
  if (await unlessMissing(Deno.stat(join(folder, marker)))) return;
  throw new StorageError(
    `${folder} is not the folder that the cluster shares: mount that there, name it with --data or --output, or use ` +
      `--bucket. If the pictures have moved here for good, create an empty file in it named ${marker}`,
  );
}

async function checkWritable(folder: string): Promise<void> {
  const path = join(folder, `check.png.${crypto.randomUUID().slice(0, 8)}.tmp`);
  try {
    await Deno.mkdir(folder, { recursive: true });
    await Deno.writeFile(path, new Uint8Array(1)).finally(() => unlessMissing(Deno.remove(path)));
  } catch (error) {
    throw new StorageError(`Cannot write to ${folder} (${briefCause(error)}): check its owner and its free space`);
  }
}

async function checkBucket(bucket: Bucket): Promise<void> {
  const name = `check_${crypto.randomUUID()}`;
  await bucket.put(name, new Uint8Array(1));
  await bucket.remove(name);
}

/** Gives a function that throws the reason when pictures cannot be stored. */
export async function storageCheck(
  database: Database,
  folders: string[],
  bucket?: Bucket,
): Promise<() => Promise<void>> {
  const marker = bucket ? undefined : await markerOf(database, folders);
  return async () => {
    for (const folder of folders) {
      if (marker) await checkShared(folder, marker);
      await checkWritable(folder);
    }
    if (bucket) await checkBucket(bucket);
  };
}
