import { EaselError, messageOf } from "../../lib/errors.ts";
import type { Wait } from "../../lib/retry.ts";
import type { Hub } from "./hub.ts";
import { planPull, pull, refuseIfInstalled } from "./pull.ts";
import { isFile, resolveSource, type Source, sourceName } from "./source.ts";
import { listStaged, Stage } from "./staging.ts";

export interface Download {
  id: string;
  /** What to ask for to resume it. */
  name: string;
  status: "running" | "done" | "failed" | "paused";
  bytes: number;
  totalBytes: number;
  error: string | null;
  /** A single file's name, once its site has told it. */
  file?: string;
  /** While it runs but waits to try again: why, and the seconds that are left. */
  waiting?: Wait;
}

interface Entry {
  state: Download;
  abort: AbortController;
  settled?: Promise<void>;
  wait?: { reason: string; until: number };
}

function stateOf({ state, wait }: Entry): Download {
  if (!wait) return { ...state };
  const seconds = Math.max(1, Math.ceil((wait.until - performance.now()) / 1000));
  return { ...state, waiting: { reason: wait.reason, seconds } };
}

/** The downloads of the Models page: those that this server began, and those that anyone left unfinished. */
export class Downloads {
  readonly #entries = new Map<string, Entry>();

  constructor(readonly hub: Hub, private readonly modelsFolder: string) {}

  async list(): Promise<Download[]> {
    const left = (await listStaged(this.modelsFolder)).filter(({ id }) => !this.#entries.has(id));
    return [
      ...this.#entries.values().map(stateOf),
      ...left.map(({ id, name, bytes, totalBytes }): Download => ({
        id,
        name,
        status: "paused",
        bytes,
        totalBytes,
        error: null,
      })),
    ];
  }

  async start(asked: string): Promise<Download> {
    const source = resolveSource(asked);
    const { id, entry } = source;
    const name = sourceName(source);
    await refuseIfInstalled(source, this.modelsFolder);
    const known = this.#entries.get(id)?.state;
    if (known?.status === "running") {
      if (known.name === name) return known;
      throw new EaselError(
        `${known.name} is being downloaded as "${id}": wait for it and rename it, or discard it`,
      );
    }
    const state: Download = { id, name, status: "running", bytes: 0, totalBytes: entry?.bytes ?? 0, error: null };
    const running: Entry = { state, abort: new AbortController() };
    running.settled = this.#run(source, running);
    this.#entries.set(id, running);
    return state;
  }

  async #run(source: Source, entry: Entry): Promise<void> {
    const { state, abort: { signal } } = entry;
    const onProgress = (bytes: number, totalBytes: number): void => void Object.assign(state, { bytes, totalBytes });
    const onWait = (wait?: Wait): void => {
      entry.wait = wait && { reason: wait.reason, until: performance.now() + 1000 * wait.seconds };
    };
    try {
      const plan = await planPull(source, this.hub, signal, undefined, { onWait });
      if (isFile(plan)) state.file = plan.weights[0].path;
      await pull(plan, this.modelsFolder, { onProgress, onWait, signal });
      state.status = "done";
    } catch (error) {
      Object.assign(state, signal.aborted ? { status: "paused" } : { status: "failed", error: messageOf(error) });
    }
  }

  /** Undefined when there is no such download. */
  async pause(id: string): Promise<Download | undefined> {
    const entry = this.#entries.get(id);
    entry?.abort.abort();
    await entry?.settled;
    return (await this.list()).find((download) => download.id === id);
  }

  /** Stops a download and deletes what it has fetched. An installed model is never touched. */
  async discard(id: string): Promise<Download | undefined> {
    const download = await this.pause(id);
    if (!download) return;
    using stage = new Stage(this.modelsFolder, id);
    await stage.discard();
    this.#entries.delete(id);
    return download;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#entries.keys()].map((id) => this.pause(id)));
  }
}
