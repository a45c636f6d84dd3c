// Keeps prepared graphs on disk. An entry is a folder, which appears and goes whole or not at all. Any number of
// processes may use the cache at once.

import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { isInUse, makePrivateFolder, renameDurably, shareFile, tryLockFile, unlessMissing } from "../../lib/disk.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { CHECKSUMS, matchesChecksums, writeChecksums } from "./checksums.ts";

export interface CacheSettings {
  folder: string;
  /** The entries that were used longest ago are removed to stay under this. */
  maxBytes: number;
  /** Only entries whose manifest has this `role` may be removed. */
  removable?: string;
}

/** No process trims the entry until this is disposed. */
export interface HeldEntry<Manifest> extends Disposable {
  manifest: Manifest;
  /** Why it had to be made, if it had to. */
  made?: "missing" | "damaged";
}

type Fill<T, Manifest> = (folder: string) => AsyncGenerator<T, Manifest>;

const [MANIFEST, IN_USE] = ["manifest.json", ".lock"];
const [ENTRY, UNFINISHED, DISCARDED] = [/^[0-9a-f]{32}$/, "unfinished-", "discarded-"];
/** Far longer than it takes to lock a folder that has just been made. */
const STARTING_MS = 3600e3;
const MOST_TRIES = 5;
/** What a rename onto a folder gives. Windows may also answer as it does for a file in use. */
const NAME_TAKEN = ["ENOTEMPTY", "EEXIST", "EPERM"];

/** Windows refuses while a runner has the files mapped. They go at a later time. */
const remove = (path: string): Promise<void> => Deno.remove(path, { recursive: true }).catch(() => {});

/** Another process may be trimming too. Windows calls what is being removed busy or denied, rather than missing. */
const unlessGoing = <T>(look: Promise<T>): Promise<T | undefined> =>
  unlessMissing(look).catch((error) => {
    if (Deno.build.os === "windows") return undefined;
    throw error;
  });

/** Takes the name away first, so that no other process meets half an entry. */
async function discard(entry: string): Promise<void> {
  const aside = join(dirname(entry), DISCARDED + crypto.randomUUID());
  await Deno.rename(entry, aside).then(() => remove(aside), () => {});
}

/** Undefined also when its folder has just gone. */
function tryLock(path: string): Disposable | undefined {
  try {
    return tryLockFile(path);
  } catch {
    return undefined;
  }
}

async function discardUnlessHeld(entry: string): Promise<void> {
  {
    using lock = tryLock(join(entry, IN_USE));
    if (!lock) return;
    if (Deno.build.os !== "windows") return await discard(entry);
  }
  // Windows renames no folder in which a file is open, and so itself spares one that is held by now.
  await discard(entry);
}

/** A maker takes its lock before it makes `entry`. Until then, trying the lock could take it from the maker. */
async function isAbandoned(unfinished: string): Promise<boolean> {
  const info = await unlessGoing(Deno.stat(unfinished));
  const begun = existsSync(join(unfinished, "entry")) || Number(info?.mtime) < Date.now() - STARTING_MS;
  using lock = begun ? tryLock(join(unfinished, "lock")) : undefined;
  return Boolean(lock);
}

export class Cache<Usual = unknown> {
  /** What this one has handed out. A model's parts stay together, even if they alone are past the limit. */
  readonly #spared = new Set<string>();

  constructor(private readonly settings: CacheSettings) {}

  pathOf(key: unknown): string {
    return join(this.settings.folder, hash("sha256", JSON.stringify(key)).slice(0, 32));
  }

  /** An entry that does not match its checksums is removed. */
  async get<Manifest = Usual>(key: unknown): Promise<Manifest | undefined> {
    return (await this.#look<Manifest>(key)).manifest;
  }

  async #look<Manifest>(key: unknown): Promise<{ manifest?: Manifest; damaged?: boolean }> {
    const entry = this.pathOf(key);
    this.#spared.add(entry);
    if (!existsSync(entry)) return {};
    const path = join(entry, MANIFEST);
    // Before the check, so that it is the last to be trimmed meanwhile.
    await Deno.utime(path, new Date(), new Date()).catch(() => {});
    if (await matchesChecksums(entry)) {
      return { manifest: await Deno.readTextFile(path).then(JSON.parse).catch(() => undefined) };
    }
    // It is no damage that it has just been trimmed, or that an earlier release wrote no checksums.
    const damaged = existsSync(join(entry, CHECKSUMS));
    await discard(entry);
    return { damaged };
  }

  forget(key: unknown): Promise<void> {
    return discard(this.pathOf(key));
  }

  /** The entry, which is made if need be. */
  async *hold<T, Manifest = Usual>(key: unknown, fill: Fill<T, Manifest>): AsyncGenerator<T, HeldEntry<Manifest>> {
    for (let tries = 1;; tries++) {
      const { manifest: known, damaged } = await this.#look<Manifest>(key);
      const manifest = known ?? (yield* this.make(key, fill));
      const lock = await shareFile(join(this.pathOf(key), IN_USE));
      const release = (): void => lock?.[Symbol.dispose]();
      // It can have been trimmed in the moment before the lock.
      if (existsSync(this.pathOf(key)) || tries === MOST_TRIES) {
        const cause = damaged ? "damaged" : "missing";
        return { manifest, made: known ? undefined : cause, [Symbol.dispose]: release };
      }
      release();
    }
  }

  /** `fill` writes files into a folder, and gives what is to be known about them. */
  async *make<T, Manifest = Usual>(key: unknown, fill: Fill<T, Manifest>): AsyncGenerator<T, Manifest> {
    // A command with no server may be the first to need the data folder.
    makePrivateFolder(dirname(this.settings.folder));
    await Deno.mkdir(this.settings.folder, { recursive: true });
    await this.trim();
    const unfinished = await Deno.makeTempDir({ dir: this.settings.folder, prefix: UNFINISHED });
    const folder = join(unfinished, "entry");
    try {
      using _held = tryLockFile(join(unfinished, "lock"));
      await Deno.mkdir(folder);
      const manifest = yield* fill(folder);
      await Deno.writeTextFile(join(folder, MANIFEST), JSON.stringify(manifest));
      await writeChecksums(folder);
      return await this.#publish(key, folder, manifest);
    } finally {
      await remove(unfinished);
    }
  }

  /** When another process has been quicker, its entry stays, and its manifest is the one that counts. */
  async #publish<Manifest>(key: unknown, folder: string, manifest: Manifest): Promise<Manifest> {
    for (let tries = 1;; tries++) {
      const rival = await this.get<Manifest>(key);
      if (rival) return rival;
      try {
        await renameDurably(folder, this.pathOf(key));
        return manifest;
      } catch (error) {
        // A failed sync is not tried again: the system may report success the second time, and have lost the data.
        // A virus scanner is waited for at each try, since that is still quicker than preparing again.
        const mayPass = isInUse(error) || NAME_TAKEN.includes(Object(error).code);
        if (tries === MOST_TRIES || !mayPass) throw error;
      }
    }
  }

  /** Also clears what a killed process left. */
  async trim(): Promise<void> {
    const entries: { path: string; bytes: number; usedAt: number }[] = [];
    for await (const { name } of Deno.readDir(this.settings.folder)) {
      const path = join(this.settings.folder, name);
      if (name.startsWith(DISCARDED) || (name.startsWith(UNFINISHED) && await isAbandoned(path))) {
        await remove(path);
      } else if (ENTRY.test(name)) {
        const usedAt = this.#spared.has(path)
          ? Infinity
          : Number((await unlessGoing(Deno.stat(join(path, MANIFEST))))?.mtime ?? 0);
        const files = await unlessGoing(ModelFolder.open(path));
        if (files) entries.push({ path, bytes: files.bytes, usedAt });
      }
    }
    let total = 0;
    for (const { path, bytes } of entries.sort((a, b) => b.usedAt - a.usedAt)) {
      total += bytes;
      if (total > this.settings.maxBytes && await this.#mayRemove(path)) await discardUnlessHeld(path);
    }
  }

  async #mayRemove(path: string): Promise<boolean> {
    const { removable } = this.settings;
    if (this.#spared.has(path)) return false;
    if (!removable) return true;
    return await Deno.readTextFile(join(path, MANIFEST)).then(JSON.parse).then(
      ({ role }) => role === removable,
      () => false,
    );
  }
}
