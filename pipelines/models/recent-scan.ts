// A scan takes a call for every file, which is too slow for each page of a busy server or a large collection.

import { readdir } from "node:fs/promises";
import { join } from "node:path";

const KEPT_MS = 2000;

/** Changes when one of the paths is written, or has an entry added or removed. */
async function stampOf(paths: string[]): Promise<string> {
  const infos = await Promise.all(paths.map((path) => Deno.stat(path).catch(() => undefined)));
  return JSON.stringify(infos.map((info) => [info?.mtime, info?.size]));
}

/** Gives a scan's result again for a moment, unless the folder or an entry of it has changed since. */
export function glancing<T>(
  folder: string,
  scan: () => Promise<T>,
  now: () => number = () => performance.now(),
): () => Promise<T> {
  let last: { began: number; paths: string[]; stamp: string; result: T } | undefined;
  return async () => {
    const [began, known] = [now(), last];
    if (known && began - known.began < KEPT_MS && await stampOf(known.paths) === known.stamp) return known.result;
    const paths = [folder, ...(await readdir(folder).catch(() => [])).map((name) => join(folder, name))];
    // Taken first, so that a change during the scan brings another.
    const stamp = await stampOf(paths);
    last = { began, paths, stamp, result: await scan() };
    return last.result;
  };
}
