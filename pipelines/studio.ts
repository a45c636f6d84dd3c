import { totalmem } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { tryLockFile } from "./disk.ts";
import { EaselError } from "./errors.ts";
import type { History } from "./jobs/history.ts";
import { measureInChild } from "./jobs/probes.ts";
import { Queue } from "./jobs/queue.ts";
import type { Log } from "./jobs/runner.ts";
import type { SavedForms } from "./jobs/saved-forms.ts";
import { JobStore } from "./jobs/store.ts";
import { Downloads } from "./models/downloads.ts";
import type { Hub } from "./models/hub.ts";
import { Library } from "./models/library.ts";
import { type ProbeResult, usablePlatforms } from "./onnx/platforms.ts";
import { Pictures } from "./pictures.ts";

const CACHE_BYTES = 20e9;
const MEMORY_SHARE = 0.6;

export interface StudioOptions {
  models: string;
  data: string;
  /** By default, a folder in the data folder. */
  output?: string;
  /** Where prepared graphs are kept, if not in the data folder. */
  cacheFolder?: string;
  cacheBytes?: number;
  memoryBytes?: number;
  hub: Hub;
  probes: ProbeResult[];
  log: Log;
}

/** Everything that the routes act on. */
export interface Studio extends AsyncDisposable {
  queue: Queue;
  history: History;
  forms: SavedForms;
  library: Library;
  downloads: Downloads;
  probes: ProbeResult[];
  outputFolder: string;
  pictures: Pictures;
  log: Log;
}

/** Opens the folders and takes up unfinished jobs. */
export function openStudio(options: StudioOptions): Studio {
  const { models, data, output, hub, probes, log } = options;
  const cache = { folder: options.cacheFolder ?? join(data, "cache"), maxBytes: options.cacheBytes ?? CACHE_BYTES };
  const memoryBytes = options.memoryBytes ??
    Math.min(totalmem(), process.constrainedMemory() || Infinity) * MEMORY_SHARE;
  const outputFolder = output ?? join(data, "output");
  for (const folder of [data, outputFolder, models]) Deno.mkdirSync(folder, { recursive: true });
  // A second server would take the first one's running job for a crashed one, and run it again.
  const lock = tryLockFile(join(data, "easel.lock"));
  if (!lock) throw new EaselError(`Another Easel is using ${data}: stop it, or choose another folder with --data`);
  const store = new JobStore(join(data, "easel.db"));
  const library = new Library(models, measureInChild);
  const downloads = new Downloads(hub, models);
  const queue = new Queue({
    store,
    library,
    outputFolder,
    dataFolder: data,
    cache,
    memoryBytes,
    log,
    platforms: usablePlatforms(probes),
  });
  queue.resume();
  return {
    queue,
    history: store.history,
    forms: store.forms,
    library,
    downloads,
    probes,
    outputFolder,
    pictures: new Pictures(outputFolder, data),
    log,
    async [Symbol.asyncDispose]() {
      await Promise.all([queue.close(), downloads.close()]);
      store.close();
      lock[Symbol.dispose]();
    },
  };
}
