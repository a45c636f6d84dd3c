// Tells whether a cache entry's files still hold what was written. Reading gigabytes at every load would be too slow,
// so a large file is only sampled, unless there is a reason to doubt it.

import { randomInt } from "node:crypto";
import { type FileHandle, open, readdir } from "node:fs/promises";
import { join, relative } from "node:path";
import { crc32 } from "node:zlib";
import { z } from "zod";
import { writeAtomically } from "../../lib/disk.ts";

export const CHECKSUMS = ".checksums.json";
const BLOCK_BYTES = 2 ** 20;
/** A file of no more blocks is read whole every time. */
const SAMPLED_BLOCKS = 64;
const TRUSTED_MS = 24 * 3600e3;
/** Deno gives a ctime in whole seconds, and FAT keeps times in twos. */
const CTIME_STEP_MS = 2000;

const fileSchema = z.object({
  size: z.number(),
  /** Each block's CRC-32. */
  blocks: z.array(z.number()),
  /** When it was last read whole, and what the file system said of it then. */
  readAt: z.number(),
  identity: z.string(),
});
const checksumsSchema = z.record(z.string(), fileSchema);
type FileRecord = z.infer<typeof fileSchema>;

/** A program that writes to a file can put its mtime back, but not its ctime. */
async function statOf(file: FileHandle): Promise<{ size: number; identity: string; changedAt: number }> {
  const { size, ino, mtimeMs, ctimeMs } = await file.stat();
  return { size, identity: [ino, mtimeMs, ctimeMs].join(), changedAt: ctimeMs };
}

const allBlocks = (size: number): number[] => Array.from({ length: Math.ceil(size / BLOCK_BYTES) }, (_, i) => i);

/** The first and the last, and others that differ each time. */
function someBlocks(count: number): number[] {
  return [0, ...Array.from({ length: SAMPLED_BLOCKS - 2 }, () => randomInt(count)), count - 1];
}

async function checksumsOf(file: FileHandle, size: number, blocks: number[]): Promise<number[]> {
  const buffer = new Uint8Array(Math.min(size, BLOCK_BYTES));
  const checksums: number[] = [];
  for (const block of blocks) {
    let checksum = 0;
    for (let at = block * BLOCK_BYTES, end = Math.min(size, at + BLOCK_BYTES); at < end;) {
      const { bytesRead } = await file.read(buffer, 0, end - at, at);
      if (bytesRead === 0) break;
      checksum = crc32(buffer.subarray(0, bytesRead), checksum);
      at += bytesRead;
    }
    checksums.push(checksum);
  }
  return checksums;
}

/** Before a restart of the machine, a file may have been read from memory while its copy on the disk was bad. */
function isRecent(time: number, now: number): boolean {
  return time <= now && now - time < Math.min(TRUSTED_MS, 1000 * Deno.osUptime());
}

export async function writeChecksums(folder: string): Promise<void> {
  const records: Record<string, FileRecord> = {};
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const path = join(entry.parentPath, entry.name);
    await using file = await open(path);
    const [readAt, { size, identity }] = [Date.now(), await statOf(file)];
    const blocks = await checksumsOf(file, size, allBlocks(size));
    records[relative(folder, path)] = { size, blocks, readAt, identity };
  }
  await Deno.writeTextFile(join(folder, CHECKSUMS), JSON.stringify(records));
}

/** Gives the record that is to be kept, and throws when the file differs from it. */
async function checkFile(path: string, known: FileRecord, now: number): Promise<FileRecord> {
  await using file = await open(path);
  const { size, identity, changedAt } = await statOf(file);
  const isLarge = known.blocks.length > SAMPLED_BLOCKS;
  // A write just after a reading that came just after another write would not show in the ctime.
  const isUntouched = identity === known.identity && known.readAt >= changedAt + CTIME_STEP_MS;
  const sampled = isLarge && isUntouched && isRecent(known.readAt, now);
  const blocks = sampled ? someBlocks(known.blocks.length) : allBlocks(size);
  const differs = (checksum: number, index: number): boolean => checksum !== known.blocks[blocks[index]];
  if (size !== known.size || (await checksumsOf(file, size, blocks)).some(differs)) throw new Error("It has changed");
  return isLarge && !sampled ? { ...known, identity, readAt: now } : known;
}

/** False also when the checksums are missing, or a file cannot be read. */
export async function matchesChecksums(folder: string, now = Date.now()): Promise<boolean> {
  const path = join(folder, CHECKSUMS);
  try {
    const text = await Deno.readTextFile(path);
    const records = checksumsSchema.parse(JSON.parse(text));
    const before = JSON.stringify(records);
    for (const [name, known] of Object.entries(records)) {
      records[name] = await checkFile(join(folder, name), known, now);
    }
    const after = JSON.stringify(records);
    // If this fails, the next check is only a whole one again.
    if (after !== before) await writeAtomically(path, new TextEncoder().encode(after)).catch(() => {});
    return Object.keys(records).length > 0;
  } catch {
    return false;
  }
}
