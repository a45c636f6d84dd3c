// Whether the pictures that this process writes will reach the rest of its cluster.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { tryLockFile, unlessMissing, writeAtomically } from "../../lib/disk.ts";
import { briefCause, EaselError, StorageError } from "../../lib/errors.ts";
import type { Bucket } from "../pictures.ts";
import type { Database } from "./database.ts";
import { BUCKET_MARK, markersIn, newMarker, refuseOtherCluster } from "./marks.ts";

/** The object in a bucket that holds its cluster's marker. */
const BUCKET_OWNER = "cluster";

const ownerOf = async (bucket?: Bucket): Promise<string> => new TextDecoder().decode(await bucket?.get(BUCKET_OWNER));

function refuseOtherOwners(folders: string[], bucketOwner: string, own?: string): void {
  for (const folder of folders) {
    // A folder that two clusters have marked serves both, and neither sweeps it.
    if (!own || !markersIn(folder).includes(own)) refuseOtherCluster(folder, own);
  }
  if (!bucketOwner || bucketOwner === own) return;
  throw new EaselError(
    "The bucket belongs to a cluster with another database, whose uploads Easel would remove: check EASEL_DATABASE " +
      `and EASEL_BUCKET. If that cluster is gone for good, delete the bucket's object "${BUCKET_OWNER}"`,
  );
}

/** Throws when a folder or the bucket is another cluster's. `own` is the database's marker, if it has one yet. */
export async function checkOwners(folders: string[], bucket?: Bucket, own?: string): Promise<void> {
  refuseOtherOwners(folders, await ownerOf(bucket), own);
}

function refuseWhileInUse(folder: string): void {
  const path = join(folder, "easel.lock");
  if (!existsSync(path)) return;
  using lock = tryLockFile(path);
  if (!lock) throw new EaselError(`An Easel with no database is using ${folder}: stop it, or choose another --data`);
}

/**
 * The first process draws a marker, and leaves it in the bucket or as the name of an empty file in the shared folders.
 * By it the others know them. Gives the marker.
 */
export async function claimStorage(database: Database, folders: string[], bucket?: Bucket): Promise<string> {
  for (const folder of folders) await checkWritable(folder);
  const bucketOwner = await ownerOf(bucket);
  const marker = await database.exclusively(async (query) => {
    const [known] = await query("SELECT marker FROM easel.shared");
    refuseOtherOwners(folders, bucketOwner, known && String(known.marker));
    if (known) return String(known.marker);
    const marker = newMarker();
    folders.forEach(refuseWhileInUse);
    for (const folder of bucket ? [] : folders) await writeAtomically(join(folder, marker), new Uint8Array());
    await query("INSERT INTO easel.shared VALUES ($1)", marker);
    return marker;
  });
  if (bucket && !bucketOwner) await bucket.put(BUCKET_OWNER, new TextEncoder().encode(marker));
  if (bucket) await writeAtomically(join(folders[0], BUCKET_MARK), new Uint8Array());
  return marker;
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

/** Throws the reason when pictures cannot be stored. */
export async function checkStorage(marker: string, folders: string[], bucket?: Bucket): Promise<void> {
  for (const folder of folders) {
    if (!bucket) await checkShared(folder, marker);
    await checkWritable(folder);
  }
  if (bucket) await checkBucket(bucket);
}
