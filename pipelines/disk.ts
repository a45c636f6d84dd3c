import { dirname } from "node:path";
import { DiskFullError } from "./errors.ts";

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

/** Makes a rename last. Windows and some network file systems cannot. */
async function syncFolder(path: string): Promise<void> {
  using folder = await Deno.open(path).catch(() => undefined);
  await folder?.sync().catch(() => {});
}

/** Readers see the whole file or none of it, even after a power cut. */
export async function writeAtomically(path: string, bytes: Uint8Array): Promise<void> {
  // Machines that share a folder can write the same file at once.
  const temporary = `${path}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  try {
    await Deno.writeFile(temporary, bytes);
    {
      using file = await Deno.open(temporary, { write: true });
      await file.sync();
    }
    await Deno.rename(temporary, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await unlessMissing(Deno.remove(temporary));
    throw error;
  }
}

/** An exclusive hold on `path` until it is disposed or the process ends, or undefined when another has it. */
export function tryLockFile(path: string): Disposable | undefined {
  const file = Deno.openSync(path, { create: true, write: true });
  if (file.tryLockSync(true)) return file;
  file.close();
}
