import { setTimeout as sleep } from "node:timers/promises";
import { stepsOfEach } from "../comparison.ts";
import { type Size, sizeOf } from "../image/geometry.ts";
import { deviceOf, type PlatformId, PLATFORMS } from "../onnx/platforms.ts";
import { type AnyParams, diffuses, type Params, RANDOM_SEED } from "../params.ts";
import { isActive, type Job, type JobRecord } from "./job.ts";
import { total } from "./progress.ts";
import { Worker, type Workplace } from "./worker.ts";

/** Watchers hear of changes at most this often, however fast the steps come. */
const WATCH_INTERVAL_MS = 100;

export interface QueueOptions extends Omit<Workplace, "changed"> {
  /** The platforms that work, the preferred one first. */
  platforms: PlatformId[];
}

/** Accepts jobs, hands them to each device's worker, and tells watchers what changes. */
export class Queue {
  readonly #workers: Record<string, Worker>;
  readonly #watchers = new Set<() => void>();
  closed = false;

  constructor(private readonly options: QueueOptions) {
    const place = { ...options, changed: () => this.#changed() };
    this.#workers = { cpu: new Worker("cpu", place), gpu: new Worker("gpu", place) };
  }

  /** Takes up the jobs that the last run left, whether it stopped or crashed. */
  resume(): void {
    const { store, platforms } = this.options;
    for (const job of store.active()) {
      const lost = !platforms.includes(job.platform);
      if (job.status === "queued" && !lost) continue;
      const note = lost
        ? `Fell back to the CPU, because ${PLATFORMS[job.platform].label} no longer works after a restart`
        : "Started again, because the server stopped while it ran";
      store.updateActive(job.id, {
        status: "queued",
        platform: lost ? "cpu" : job.platform,
        notes: [...new Set([...job.notes, note])],
      });
    }
    this.#changed();
  }

  /** The job is on disk when this returns. */
  submit(params: Params, client: string | null): Job;
  submit(params: AnyParams, client: string | null, size: Size, notes?: string[]): Job;
  submit(params: AnyParams, client: string | null, size = sizeOf(params as Params), notes: string[] = []): Job {
    const seedDrawn = diffuses(params) && params.seed === RANDOM_SEED;
    const platform = "platform" in params ? params.platform : "cpu";
    const record: JobRecord = {
      id: crypto.randomUUID().replaceAll("-", ""),
      client,
      status: "queued",
      params: seedDrawn ? { ...params, seed: crypto.getRandomValues(new Uint32Array(1))[0] >>> 1 } : params,
      size,
      seedDrawn,
      platform: platform === "auto" ? this.options.platforms[0] ?? "cpu" : platform,
      outputs: [],
      notes,
      error: null,
      createdAt: Date.now(),
      startedAt: null,
      finishedAt: null,
    };
    this.options.store.add(record);
    this.#changed();
    return this.withProgress(record);
  }

  get(id: string): Job | undefined {
    const record = this.options.store.get(id);
    return record && this.withProgress(record);
  }

  recent(client: string, limit: number): Job[] {
    return this.options.store.recent(client, limit).map((record) => this.withProgress(record));
  }

  /** Has no effect on a job that has finished. Pictures that a batch has already made are kept. */
  cancel(id: string): Job | undefined {
    this.options.store.updateActive(id, { status: "cancelled", finishedAt: Date.now() });
    for (const { current } of Object.values(this.#workers)) if (current?.id === id) current.abort.abort();
    this.#changed();
    return this.get(id);
  }

  /** Yields each job as it is now, then whenever it changes, until all have finished. */
  async *watch(ids: string[], signal: AbortSignal): AsyncGenerator<Job, void> {
    const seen = new Map(ids.map((id) => [id, ""]));
    let news = Promise.withResolvers<void>();
    const wake = (): void => news.resolve();
    this.#watchers.add(wake);
    signal.addEventListener("abort", wake);
    try {
      while (true) {
        news = Promise.withResolvers();
        for (const [id, before] of seen) {
          if (signal.aborted || this.closed) return;
          const job = this.get(id);
          const now = JSON.stringify(job);
          if (job && isActive(job)) seen.set(id, now);
          else seen.delete(id);
          if (job && now !== before) yield job;
        }
        if (seen.size === 0) return;
        await Promise.all([news.promise, sleep(WATCH_INTERVAL_MS)]);
      }
    } finally {
      this.#watchers.delete(wake);
      signal.removeEventListener("abort", wake);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const wake of this.#watchers) wake();
    await Promise.all(Object.values(this.#workers).map((worker) => worker.close()));
  }

  #changed(): void {
    for (const worker of Object.values(this.#workers)) worker.wake();
    for (const wake of this.#watchers) wake();
  }

  withProgress<T extends JobRecord>(record: T): T & Job {
    const { current } = this.#workers[deviceOf(record.platform)];
    if (record.status === "running" && current?.id === record.id) {
      return { ...record, progress: current.tracker.progress, preview: current.tracker.preview };
    }
    const plan = stepsOfEach(record.params);
    const progress = {
      stage: isActive(record) ? "waiting" : "finished",
      queuePosition: record.status === "queued" ? this.options.store.queuePosition(record.id) : null,
      step: total(plan.slice(0, record.outputs.length)),
      steps: total(plan),
      secondsLeft: null,
    } as const;
    return { ...record, progress };
  }
}
