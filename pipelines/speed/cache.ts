// Keeps prepared graphs on disk. An entry is a folder, which appears whole or not at all.

import { hash } from "node:crypto";
import { join } from "node:path";
import { tryLockFile, unlessMissing } from "../disk.ts";
import { ModelFolder } from "../models/folder.ts";

export interface CacheSettings {
  folder: string;
  /** The entries that were used longest ago are removed to stay under this. */
  maxBytes: number;
}

const MANIFEST = "manifest.json";
const [ENTRY, UNFINISHED] = [/^[0-9a-f]{32}$/, "unfinished-"];

/** Windows refuses while a runner has the files mapped. They go at a later time. */
const remove = (path: string): Promise<void> => Deno.remove(path, { recursive: true }).catch(() => {});

export class Cache<Usual = unknown> {
  /** What this one has handed out. A model's parts stay together, even if they alone are past the limit. */
  readonly #spared = new Set<string>();

  constructor(private readonly settings: CacheSettings) {}

  pathOf(key: unknown): string {
    return join(this.settings.folder, hash("sha256", JSON.stringify(key)).slice(0, 32));
  }

  async get<Manifest = Usual>(key: unknown): Promise<Manifest | undefined> {
    this.#spared.add(this.pathOf(key));
    const path = join(this.pathOf(key), MANIFEST);
    const manifest = await Deno.readTextFile(path).then(JSON.parse).catch(() => undefined);
    if (manifest) await Deno.utime(path, new Date(), new Date()).catch(() => {});
    return manifest;
  }

  forget(key: unknown): Promise<void> {
    return remove(this.pathOf(key));
  }

  /** `fill` writes files into a folder, and gives what is to be known about them. */
  async *make<T, Manifest = Usual>(
    key: unknown,
    fill: (folder: string) => AsyncGenerator<T, Manifest>,
  ): AsyncGenerator<T, Manifest> {
    await Deno.mkdir(this.settings.folder, { recursive: true });
    await this.trim();
    const unfinished = await Deno.makeTempDir({ dir: this.settings.folder, prefix: UNFINISHED });
    const folder = join(unfinished, "entry");
    try {
      using _held = tryLockFile(join(unfinished, "lock"));
      await Deno.mkdir(folder);
      const manifest = yield* fill(folder);
      await Deno.writeTextFile(join(folder, MANIFEST), JSON.stringify(manifest));
      // Another process may have been quicker.
      if (await this.get(key)) return manifest;
      await this.forget(key);
      await Deno.rename(folder, this.pathOf(key));
      return manifest;
    } finally {
      await remove(unfinished);
    }
  }

  /** Also clears what a killed process left. */
  async trim(): Promise<void> {
    const entries: { path: string; bytes: number; usedAt: number }[] = [];
    for await (const { name } of Deno.readDir(this.settings.folder)) {
      const path = join(this.settings.folder, name);
      if (name.startsWith(UNFINISHED)) {
        const lock = tryLockFile(join(path, "lock"));
        lock?.[Symbol.dispose]();
        if (lock) await remove(path);
      } else if (ENTRY.test(name)) {
        const usedAt = this.#spared.has(path)
          ? Infinity
          : Number((await unlessMissing(Deno.stat(join(path, MANIFEST))))?.mtime ?? 0);
        entries.push({ path, bytes: (await ModelFolder.open(path)).bytes, usedAt });
      }
    }
    let total = 0;
    for (const { path, bytes } of entries.sort((a, b) => b.usedAt - a.usedAt)) {
      if ((total += bytes) > this.settings.maxBytes && !this.#spared.has(path)) await remove(path);
    }
  }
}
