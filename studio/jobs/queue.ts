import { type Size, sizeOf } from "../../pipelines/image/geometry.ts";
import { type PlatformId, PLATFORMS } from "../../pipelines/onnx/platforms.ts";
import { DEFAULT_LIMITS, type Limits } from "../../pipelines/request/limits.ts";
import type { AnyParams, Params } from "../../pipelines/request/params.ts";
import type { Jobs } from "./contract.ts";
import { isActive, type Job, type JobRecord, type Status } from "./job.ts";
import { newRecord, refuseIfBusy, restingProgress } from "./new-job.ts";
import { withNote } from "./perform.ts";
import { Watchers } from "./watch.ts";
import { Worker, type Workplace } from "./worker.ts";

export interface QueueOptions extends Omit<Workplace, "changed" | "progressed"> {
  /** The platforms that work, the preferred one first. */
  platforms: PlatformId[];
  limits?: Limits;
}

const NO_ROOM = "Held up, because the server's disk is full: it goes on once there is room";

/** Accepts jobs, hands them to each device's worker, and tells watchers what changes. */
export class Queue implements Jobs {
  readonly #workers: Worker[];
  readonly #watchers = new Watchers((id) => this.get(id));

  constructor(private readonly options: QueueOptions) {
    const place = { ...options, changed: () => this.#changed(), progressed: (id: string) => this.#watchers.wake(id) };
    this.#workers = [
      new Worker("cpu", place),
      ...[...new Set(options.gpus ?? [undefined])].map((gpu) => new Worker("gpu", place, gpu)),
    ];
  }

  get closed(): boolean {
    return this.#watchers.closed;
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
        notes: withNote(job, note),
      });
    }
    this.#changed();
  }

  submit(params: Params, client: string | null): Job;
  submit(params: AnyParams, client: string | null, size: Size, notes?: string[], owner?: string): Job;
  submit(
    params: AnyParams,
    client: string | null,
    size = sizeOf(params as Params),
    notes: string[] = [],
    owner = client ?? "",
  ): Job {
    const { store, platforms, limits = DEFAULT_LIMITS } = this.options;
    refuseIfBusy(store.backlog(owner), limits);
    const record = newRecord({ params, client, size, notes }, platforms[0] ?? "cpu");
    store.add(record, owner);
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
    this.#running(id)?.abort.abort();
    this.#changed();
    return this.get(id);
  }

  watch(ids: string[], signal: AbortSignal): AsyncGenerator<Job, void> {
    return this.#watchers.watch(ids, signal);
  }

  counts(): Record<Status, number> {
    return this.options.store.counts();
  }

  withProgress<T extends JobRecord>(stored: T): T & Job {
    const record = isActive(stored) ? { ...stored, ...this.#running(stored.id)?.unrecorded } : stored;
    if (isActive(record) && this.options.store.full) record.notes = withNote(record, NO_ROOM);
    const { tracker } = record.status === "running" && this.#running(record.id) || {};
    if (tracker) return { ...record, progress: tracker.progress, preview: tracker.preview };
    const position = record.status === "queued" ? this.options.store.queuePosition(record.id) : null;
    return { ...record, progress: restingProgress(record, position) };
  }

  async drain(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.drain()));
  }

  async close(): Promise<void> {
    this.#watchers.close();
    await Promise.all(this.#workers.map((worker) => worker.close()));
  }

  #running(id: string): Worker["current"] {
    return this.#workers.find(({ current }) => current?.id === id)?.current;
  }

  #changed(): void {
    for (const worker of this.#workers) worker.wake();
    this.#watchers.wake();
  }
}
