// Removes the files that nothing needs any more. A job's outputs are never among them.

import { readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Awaitable } from "./awaitable.ts";
import { unlessMissing } from "./disk.ts";
import { messageOf } from "./errors.ts";
import { periodically } from "./periodic.ts";
import { type Bucket, UPLOAD } from "./pictures.ts";
import type { Workshop } from "./studio.ts";

const HOUR = 3600e3;
/** An upload may be waiting in a form that is still open. */
const KEPT_MS = 24 * HOUR;
const THUMBNAILS_KEPT_MS = 30 * KEPT_MS;
const TEMPORARY = /\.png(\.\w{8})?\.tmp$/;

type Folders = Pick<Workshop, "outputFolder" | "dataFolder">;

async function removeOld(
  folder: string,
  before: number,
  unneeded: (name: string) => Awaitable<boolean>,
): Promise<void> {
  for (const name of await unlessMissing(readdir(folder)) ?? []) {
    if (!await unneeded(name)) continue;
    const info = await unlessMissing(Deno.stat(join(folder, name)));
    if (info?.isFile && Number(info.mtime) < before) await unlessMissing(Deno.remove(join(folder, name)));
  }
}

/** `mentions` are texts that name the uploads to keep. With a bucket, this machine's files are only copies. */
export async function clean(
  { outputFolder, dataFolder = "" }: Folders,
  mentions: string[],
  bucket?: Bucket,
  now = Date.now(),
): Promise<void> {
  const needed = new Set(mentions.flatMap((text) => text.match(new RegExp(`${UPLOAD}\\w+\\.png`, "g")) ?? []));
  const before = now - KEPT_MS;
  const isCopy = async (name: string): Promise<boolean> => await bucket?.has(name) ?? false;
  await removeOld(join(dataFolder, "uploads"), before, (name) => !needed.has(name) || isCopy(name));
  // A process that was killed while it wrote a picture leaves the temporary file.
  await removeOld(outputFolder, before, (name) => TEMPORARY.test(name) || (name.endsWith(".png") && isCopy(name)));
  const isOfUnneeded = (name: string): boolean => name.startsWith(UPLOAD) && !needed.has(name.replace(/webp$/, "png"));
  await removeOld(join(dataFolder, "thumbnails"), before, isOfUnneeded);
  await removeOld(join(dataFolder, "thumbnails"), now - THUMBNAILS_KEPT_MS, () => true);
  for await (const { name, storedAt } of bucket?.uploads() ?? []) {
    if (storedAt < before && !needed.has(name)) await bucket?.remove(name);
  }
}

export function keepClean(workshop: Workshop, mentions: () => Awaitable<string[]>, bucket?: Bucket): AsyncDisposable {
  const failed = (error: unknown): void => workshop.log(`Cannot clean up: ${messageOf(error)}`);
  return periodically(HOUR / 4, async () => clean(workshop, await mentions(), bucket), failed);
}
