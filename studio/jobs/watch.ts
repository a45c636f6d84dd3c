import { setImmediate as breathe, setTimeout as sleep } from "node:timers/promises";
import type { Awaitable } from "../../lib/awaitable.ts";
import { OutageError } from "../../lib/errors.ts";
import { isActive, type Job } from "./job.ts";

/** Watchers hear of changes at most this often, however fast the steps come. */
const WATCH_INTERVAL_MS = 100;
/** Watchers get a fifth of the server's time at most, but a rest between two is never longer than this. */
const LONGEST_REST_MS = 60;

const UNKNOWN = Symbol("unknown");

/** Lets the watcher before do its work, then leaves four times as long to pages, so that none waits behind many. */
async function restAfterWork(): Promise<void> {
  const began = performance.now();
  await breathe();
  const rest = Math.min(4 * (performance.now() - began), LONGEST_REST_MS);
  if (rest >= 1) await sleep(rest);
}

/** Those who follow jobs. Each reads its jobs again when it is woken. */
export class Watchers {
  /** With the jobs that each follows. */
  readonly #wakers = new Map<() => void, Map<string, string>>();
  #turn = Promise.resolve();
  closed = false;

  constructor(private readonly get: (id: string) => Awaitable<Job | undefined>) {}

  /** Everybody, or those who follow one job. */
  wake(id?: string): void {
    for (const [wake, followed] of this.#wakers) if (id === undefined || followed.has(id)) wake();
  }

  close(): void {
    this.closed = true;
    this.wake();
  }

  /** Resolves once nobody follows a job. */
  async deserted(): Promise<void> {
    while (this.#wakers.size) await sleep(WATCH_INTERVAL_MS);
  }

  /** A caller who waits for a picture also waits out the database. */
  async #read(id: string): Promise<Job | undefined | typeof UNKNOWN> {
    try {
      return await this.get(id);
    } catch (error) {
      if (error instanceof OutageError) return UNKNOWN;
      throw error;
    }
  }

  /** Yields each job as it is now, then whenever it changes, until all have finished. */
  async *watch(ids: string[], signal: AbortSignal): AsyncGenerator<Job, void> {
    const seen = new Map(ids.map((id) => [id, ""]));
    let news = Promise.withResolvers<void>();
    const wake = (): void => news.resolve();
    this.#wakers.set(wake, seen);
    signal.addEventListener("abort", wake);
    try {
      while (true) {
        news = Promise.withResolvers();
        for (const [id, before] of seen) {
          if (signal.aborted || this.closed) return;
          const job = await this.#read(id);
          if (job === UNKNOWN) continue;
          const now = JSON.stringify(job);
          if (job && isActive(job)) seen.set(id, now);
          else seen.delete(id);
          if (job && now !== before) yield job;
        }
        if (seen.size === 0) return;
        await Promise.all([news.promise, sleep(WATCH_INTERVAL_MS)]);
        await (this.#turn = this.#turn.then(restAfterWork));
      }
    } finally {
      this.#wakers.delete(wake);
      signal.removeEventListener("abort", wake);
    }
  }
}
