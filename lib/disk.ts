import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DiskFullError, messageOf } from "./errors.ts";

/** The system's codes for a full disk and a full quota, and SQLite's for a database or its index that cannot grow. */
const NO_ROOM: unknown[] = ["ENOSPC", "EDQUOT", 13, 4874];
/** Some errors come without a code. */
const IN_WORDS = /^(no space left|(disk )?quota exceeded|there is not enough space|database or disk is full)/i;

export function isDiskFull(error: unknown): boolean {
  const { code, errcode, message = "" } = Object(error);
  return NO_ROOM.includes(errcode ?? code) ||
    IN_WORDS.test(message);
}

export const diskFull = (task: string): DiskFullError =>
  new DiskFullError(`Cannot ${task}, because the server's disk is full: free some space on it, and try again`);

/** The result of a file operation, or undefined when there is no such file. */
export async function unlessMissing<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound || Object(error).code === "ENOENT") return undefined;
    throw error;
  }
}

/** About ten seconds in all. A virus scanner opens each file as soon as it has been written. */
const PAUSES_MS = [10, 20, 50, 100, 200, 400, 800, 1600, 3200, 3200];

/** Windows' refusal to touch a file that another program has open, or its folder. The words vary with the language. */
export function isInUse(error: unknown): boolean {
  const number = messageOf(error).match(/\(os error (\d+)\)/)?.[1];
  // On Unix, 5 is a failing disk, and no file gives 32 or 33.
  return number === "32" || number === "33" || (number === "5" && error instanceof Deno.errors.PermissionDenied);
}

async function patiently<T>(operation: () => Promise<T>, mayPass: (error: unknown) => boolean = isInUse): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await operation();
    } catch (error) {
      if (!mayPass(error)) throw error;
    }
    await sleep(pause);
  }
  return await operation();
}

/** Waits for a virus scanner or an indexer to let go. */
export function renamePatiently(from: string, to: string): Promise<void> {
  // Windows refuses in the same words to replace a folder, and no wait mends that.
  const isFolder = (): boolean => Boolean(statSync(to, { throwIfNoEntry: false })?.isDirectory());
  return patiently(() => Deno.rename(from, to), (error) => isInUse(error) && !isFolder());
}

/** Removes a file, or a folder with all that it holds, if it is there. Waits like `renamePatiently`. */
export async function removePatiently(path: string): Promise<void> {
  // A removed file can stay in its folder until it is closed, and Windows then finds the folder not empty.
  const mayPass = (error: unknown): boolean => isInUse(error) || messageOf(error).includes("(os error 145)");
  await unlessMissing(patiently(() => Deno.remove(path, { recursive: true }), mayPass));
}

/** Makes a rename last. Windows and some network file systems cannot. */
export async function syncFolder(path: string): Promise<void> {
  using folder = await Deno.open(path).catch(() => undefined);
  await folder?.sync().catch(() => {});
}

/** Waits until a file, or a folder with all that it holds, is on the disk. */
export async function syncTree(path: string): Promise<void> {
  const { isFile, isDirectory } = await Deno.lstat(path);
  if (isFile) {
    // Windows syncs only a file that is open for writing.
    using file = await patiently(() => Deno.open(path, { read: true, write: Deno.build.os === "windows" }));
    await file.sync();
  } else if (isDirectory) {
    for await (const { name } of Deno.readDir(path)) await syncTree(join(path, name));
    await syncFolder(path);
  }
}

/** Without the sync, a power cut can leave the new name on files of the right length that hold only zeros. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await syncTree(from);
  await renamePatiently(from, to);
  await syncFolder(dirname(to));
}

/** Readers see the whole file or none of it, even after a power cut. */
export async function writeAtomically(path: string, bytes: Uint8Array): Promise<void> {
  // Machines that share a folder can write the same file at once.
  const temporary = `${path}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  try {
    await Deno.writeFile(temporary, bytes);
    await renameDurably(temporary, path);
  } catch (error) {
    await removePatiently(temporary);
    throw error;
  }
}

/** Makes a folder that only its user can enter. One that exists keeps its permissions, which may be meant to share it. */
export function makePrivateFolder(path: string): void {
  if (!existsSync(path)) Deno.mkdirSync(dirname(path), { recursive: true });
  // With `recursive`, it is no error that it is there already.
  Deno.mkdirSync(path, { recursive: true, mode: 0o700 });
}

/** An exclusive hold on `path` until it is disposed or the process ends, or undefined when another has it. */
export function tryLockFile(path: string): Disposable | undefined {
  const file = Deno.openSync(path, { create: true, write: true });
  if (file.tryLockSync(true)) return file;
  file.close();
}

/** A hold that others may have too, and that keeps `tryLockFile` out. Undefined where no lock can be had. */
export async function shareFile(path: string): Promise<Disposable | undefined> {
  const file = await Deno.open(path, { create: true, read: true, write: true }).catch(() => undefined);
  return await file?.lock(false).then(() => file, () => void file.close());
}
