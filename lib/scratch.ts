// Temporary folders of a child process. It may be killed at any moment, so its parent clears away what it leaves.

import { readdir } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { removePatiently } from "./disk.ts";

/** Holds, in a child's environment, the mark in its folders' names. */
export const SCRATCH_VARIABLE = "EASEL_SCRATCH";

export function makeScratchFolder(kind: string): Promise<string> {
  const mark = Deno.env.get(SCRATCH_VARIABLE);
  return Deno.makeTempDir({ dir: tmpdir(), prefix: `easel-${mark ? `${mark}-` : ""}${kind}-` });
}

export async function removeScratchFolders(mark: string): Promise<void> {
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    if (name.startsWith(`easel-${mark}-`)) await removePatiently(join(tmpdir(), name)).catch(() => {});
  }
}
