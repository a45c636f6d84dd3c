import { setTimeout as sleep } from "node:timers/promises";
import type { Awaitable } from "./contract.ts";
import { isActive, type Job } from "./job.ts";

/** Watchers hear of changes at most this often, however fast the steps come. */
const WATCH_INTERVAL_MS = 100;

/** Those who follow jobs. Each reads its jobs again when it is woken. */
export class Watchers {
  readonly #wakers = new Set<() => void>();
  closed = false;

  constructor(private readonly get: (id: string) => Awaitable<Job | undefined>) {}

  wake(): void {
    for (const wake of this.#wakers) wake();
  }

  close(): void {
    this.closed = true;
    this.wake();
  }

  /** Yields each job as it is now, then whenever it changes, until all have finished. */
  async *watch(ids: string[], signal: AbortSignal): AsyncGenerator<Job, void> {
    const seen = new Map(ids.map((id) => [id, ""]));
    let news = Promise.withResolvers<void>();
    const wake = (): void => news.resolve();
    this.#wakers.add(wake);
    signal.addEventListener("abort", wake);
    try {
      while (true) {
        news = Promise.withResolvers();
        for (const [id, before] of seen) {
          if (signal.aborted || this.closed) return;
          const job = await this.get(id);
          const now = JSON.stringify(job);
          if (job && isActive(job)) seen.set(id, now);
          else seen.delete(id);
          if (job && now !== before) yield job;
        }
        if (seen.size === 0) return;
        await Promise.all([news.promise, sleep(WATCH_INTERVAL_MS)]);
      }
    } finally {
      this.#wakers.delete(wake);
      signal.removeEventListener("abort", wake);
    }
  }
}
