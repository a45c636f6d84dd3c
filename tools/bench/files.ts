// The files that an engine runs on.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { EaselError } from "../../lib/errors.ts";

export interface Needed {
  path: string;
  /** The command that writes it. */
  writer: string;
}

export function checkPresent(needs: Needed[]): void {
  const missing = needs.find(({ path }) => !existsSync(path));
  if (missing) throw new EaselError(`There is no ${missing.path}: write it with \`${missing.writer}\``);
}

function filesAt(path: string): string[] {
  if (!existsSync(path)) return [];
  if (!Deno.statSync(path).isDirectory) return [path];
  return [...Deno.readDirSync(path)].flatMap(({ name }) => filesAt(join(path, name)));
}

export const bytesAt = (path: string): number =>
  filesAt(path).reduce((total, file) => total + Deno.statSync(file).size, 0);

/** Else a start would be slow or quick by whether the last engine had pushed these files out of memory. */
export function readIntoPageCache(paths: string[]): void {
  const buffer = new Uint8Array(1 << 22);
  for (const path of paths.flatMap(filesAt)) {
    using file = Deno.openSync(path);
    while (file.readSync(buffer) !== null);
  }
}
