// Takes one device's jobs from a cluster's queue: in turn, one at a time, and only those that this machine can run.

import { messageOf } from "../../lib/errors.ts";
import { periodically } from "../../lib/periodically.ts";
import { type Device, deviceOf, type PlatformId, runsOn } from "../../pipelines/onnx/platforms.ts";
import { isActive, type JobRecord } from "../jobs/job.ts";
import { DeviceLock } from "../jobs/lock.ts";
import { perform, type Tools, withNote } from "../jobs/perform.ts";
import { passesOfEach, Tracker } from "../jobs/progress.ts";
import { fromRow, toRow } from "../jobs/rows.ts";
import { toolsFor } from "../jobs/worker.ts";
import type { Machine } from "../studio.ts";
import type { Database, Row } from "./database.ts";
import type { Fleet } from "./fleet.ts";
import { ACTIVE, NEWS } from "./queue.ts";
import type { Ticket, Tickets } from "./tickets.ts";

export interface Cluster {
  /** This process's. */
  id: string;
  database: Database;
  tickets: Tickets;
  fleet: Fleet;
  /** Looks whether a picture could be stored now. */
  canStore: () => Promise<boolean>;
}

const [HEARTBEAT_MS, PROGRESS_MS] = [2000, 200];
/** A job that takes its whole machine down would otherwise do so to each in turn, for ever. */
const MOST_TRIES = 10;
const GIVEN_UP = `It was interrupted ${MOST_TRIES} times, and so was given up: see its notes and the workers' logs`;

export class ClusterWorker {
  readonly #lock = new DeviceLock();
  readonly #tools: Tools;
  #current?: { id: string; abort: AbortController };
  #wanted = false;
  #closed = false;

  constructor(
    private readonly device: Device,
    private readonly cluster: Cluster,
    private readonly machine: Machine,
    private readonly gpu?: number,
  ) {
    this.#tools = toolsFor(device, machine, gpu);
    cluster.database.hear((news) => {
      if (news === NEWS.queued) this.wake();
      else if (news === this.#current?.id) this.#current.abort.abort();
    });
  }

  /** Looks for a job, as soon as the device is free. */
  wake(): void {
    this.#wanted = true;
    if (this.#closed || this.#lock.held) return;
    this.#wanted = false;
    this.#lock.run(() => this.#runNext()).catch((error) =>
      this.machine.log(`Cannot work on the queue: ${messageOf(error)}`, { level: "error" })
    )
      .then(() => this.#wanted && this.wake());
  }

  async drain(): Promise<void> {
    this.#closed = true;
    await this.#lock.free().catch(() => {});
  }

  /** Gives the running job back, for another worker. */
  async close(): Promise<void> {
    this.#current?.abort.abort();
    await Promise.all([this.drain(), this.#tools.runner.stop()]);
  }

  /** A job that left its platform to Easel moves to another once no living worker has the one that it was given. */
  #platformFor({ params, platform }: JobRecord): PlatformId | undefined {
    const automatic = "platform" in params && params.platform === "auto";
    const offered = automatic ? this.cluster.fleet.platformsFor(params) : [];
    const wanted = offered.includes(platform) ? platform : offered[0] ?? platform;
    const { platforms, gpus } = this.machine;
    const isOurs = platforms.includes(wanted) && deviceOf(wanted) === this.device && runsOn(wanted, this.gpu, gpus);
    return isOurs ? wanted : undefined;
  }

  async #runNext(): Promise<void> {
    const { database, tickets, fleet, canStore } = this.cluster;
    const rows = await database.query("SELECT * FROM easel.jobs WHERE status = 'queued' ORDER BY round, turn");
    if (rows.length === 0) return;
    const listing = await this.machine.library.list();
    let checked = false;
    for (const row of rows) {
      const job = fromRow(row);
      const platform = fleet.canRun(job.params, listing) && this.#platformFor(job);
      if (!platform) continue;
      if (!(checked ||= await canStore())) return;
      const ticket = !this.#closed && await tickets.take(Number(row.turn));
      if (!ticket) continue;
      this.#wanted = true;
      return await this.#run(job.id, platform, ticket);
    }
  }

  async #run(id: string, platform: PlatformId, ticket: Ticket): Promise<void> {
    const { database, tickets, id: worker } = this.cluster;
    const { abort } = this.#current = { id, abort: new AbortController() };
    const update = async (changes: Row, condition = "worker = $2"): Promise<Row | undefined> => {
      const assignments = Object.keys(changes).map((column, i) => `"${column}" = $${i + 3}`);
      const sql = `UPDATE easel.jobs SET ${assignments} WHERE id = $1 AND ${ACTIVE} AND ${condition} RETURNING *`;
      const [row] = await database.query(sql, id, worker, ...Object.values(changes));
      // It was cancelled, or another worker has taken it over.
      if (row) await database.announce(NEWS.changed);
      else abort.abort();
      return row;
    };
    try {
      await using _heartbeat = periodically(
        HEARTBEAT_MS,
        async () => await tickets.keep(ticket) || abort.abort(),
        () => {},
      );
      const [before] = await database.query("SELECT * FROM easel.jobs WHERE id = $1", id);
      const notes = before.worker ? withNote(fromRow(before), "Started again, because its worker stopped") : undefined;
      const tries = Number(before.tries) + 1;
      const taken = { worker, tries, progress: null, ...toRow({ platform, ...(notes && { notes }) }) };
      const row = await update(taken, "$2 <> ''");
      if (!row || this.#closed) return;
      if (tries > MOST_TRIES) await update(toRow({ status: "failed", error: GIVEN_UP, finishedAt: Date.now() }));
      else await this.#perform(fromRow(row), Number(row.crashes), update, abort.signal);
    } finally {
      this.#current = undefined;
      await this.#settle(id, ticket);
    }
  }

  async #perform(
    job: JobRecord,
    crashes: number,
    update: (changes: Row) => Promise<unknown>,
    signal: AbortSignal,
  ): Promise<void> {
    const tracker = new Tracker(passesOfEach(job.params));
    let hasNews = true;
    await using _reporting = periodically(PROGRESS_MS, async () => {
      if (!hasNews || job.status !== "running") return;
      hasNews = false;
      await update({ progress: JSON.stringify({ progress: tracker.progress, preview: tracker.preview }) });
    }, () => {});
    const save = async (changes: Partial<JobRecord>): Promise<void> => {
      const released = changes.status && changes.status !== "running";
      await update({ ...toRow(changes), ...(released && { worker: null, progress: null }) });
    };
    const crashed = (): Promise<number> => update({ crashes: crashes + 1 }).then(() => crashes + 1);
    const attempt = { job, tracker, signal, save, progressed: () => hasNews = true, crashed, outlastsStorage: true };
    await perform(attempt, this.#tools);
  }

  /** If this fails too, the ticket comes free when its heartbeat is missed. */
  async #settle(id: string, ticket: Ticket): Promise<void> {
    const { database, tickets, id: worker } = this.cluster;
    // An orderly stop is not held against the job.
    await database.query(
      "UPDATE easel.jobs SET status = 'queued', tries = tries - $3 WHERE id = $1 AND status = 'running' AND worker = $2",
      id,
      worker,
      Number(this.#closed),
    );
    const [row] = await database.query("SELECT * FROM easel.jobs WHERE id = $1", id);
    if (!isActive(fromRow(row))) return await tickets.end(id);
    await tickets.giveBack(ticket);
    await database.announce(NEWS.queued);
  }
}
