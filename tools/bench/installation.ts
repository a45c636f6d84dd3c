// Easel's folders for one engine. It sees only that engine's files, since a TAESD among them would change `fast`.

import { basename, join } from "node:path";
import { unlessMissing } from "../../lib/disk.ts";
import { type Fields, Server } from "./easel.ts";
import type { Preparation, Settings } from "./engine.ts";
import { bytesAt, checkPresent, type Needed, readIntoPageCache } from "./files.ts";

/** Nothing may leave the cache between rounds. */
const AMPLE_CACHE_GB = 1000;

const remove = (path: string): Promise<unknown> => unlessMissing(Deno.remove(path, { recursive: true }));

export class Installation {
  readonly folder: string;
  readonly #models: string;
  readonly #data: string;
  readonly #cache: string;

  /** Those of one name share a cache. */
  constructor(
    private readonly settings: Settings,
    name: string,
    private readonly needs: Needed[],
    private readonly cacheGb = AMPLE_CACHE_GB,
  ) {
    this.folder = join(settings.work, name);
    this.#models = join(this.folder, "models");
    this.#data = join(this.folder, "data");
    this.#cache = join(this.#data, "cache");
  }

  /** Lays the folders out, and gives the server's flags. */
  async install(): Promise<string[]> {
    checkPresent(this.needs);
    await remove(this.#models);
    await Deno.mkdir(this.#models, { recursive: true });
    for (const { path } of this.needs) await Deno.symlink(path, join(this.#models, basename(path)));
    readIntoPageCache([this.#models, this.#cache]);
    return ["--models", this.#models, "--data", this.#data, "--cache-gb", `${this.cacheGb}`];
  }

  /** Runs a first job, which is measured if the cache is emptied for it. */
  async prepare(
    tab: string,
    fields: Fields,
    { note, keepCache = this.settings.keepCache }: { note?: string; keepCache?: boolean } = {},
  ): Promise<{ preparation: Preparation; png: Uint8Array }> {
    if (!keepCache) await remove(this.#data);
    await using server = new Server(await this.install());
    const { seconds, bytes, png } = await server.withPeak(server.time(tab, fields, note));
    return { png, preparation: keepCache ? {} : { seconds, bytes, cacheBytes: bytesAt(this.#cache) } };
  }
}
