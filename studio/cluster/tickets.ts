// Each unfinished job has a ticket in pg-boss. It gives a ticket to one worker at a time, and takes it back from one
// whose heartbeat has stopped.

import { PgBoss } from "pg-boss";
import type { Log } from "../jobs/runner.ts";
import { PATIENCE } from "./connection.ts";
import type { Query } from "./database.ts";

export interface Ticket {
  id: string;
  /** Tells this holder from an earlier one that has not noticed its loss. */
  retryCount: number;
}

const QUEUE = "jobs";
const DAY = 86_400;
/** Only a finished job ends a ticket. The heartbeat and the expiry are the least and the most that pg-boss allows. */
const TERMS = {
  heartbeatSeconds: 10,
  expireInSeconds: 14 * DAY,
  retentionSeconds: 3650 * DAY,
  retryLimit: 1e6,
  deleteAfterSeconds: 3600,
};

export class Tickets implements AsyncDisposable {
  private constructor(private readonly boss: PgBoss) {}

  static async open(connectionString: string, log: Log): Promise<Tickets> {
    const watching = { superviseIntervalSeconds: 2, monitorIntervalSeconds: 2 };
    const boss = new PgBoss({
      connectionString,
      schema: "easel_queue",
      max: 3,
      schedule: false,
      ...watching,
      ...PATIENCE,
    });
    boss.on("error", ({ message }) => log(`The queue's upkeep failed: ${message}`, { level: "error" }));
    await boss.start();
    await boss.createQueue(QUEUE, TERMS);
    return new Tickets(boss);
  }

  /** In the transaction that stores the job. Its turn is its priority, by which a worker asks for this very ticket. */
  async issue(id: string, turn: number, query: Query): Promise<void> {
    const db = { executeSql: async (sql: string, values: unknown[] = []) => ({ rows: await query(sql, ...values) }) };
    await this.boss.send(QUEUE, {}, { id, priority: turn, db });
  }

  /** Undefined when another worker has it. */
  async take(turn: number): Promise<Ticket | undefined> {
    const [ticket] = await this.boss.fetch(QUEUE, { minPriority: turn, maxPriority: turn });
    return ticket && { id: ticket.id, retryCount: ticket.retryCount };
  }

  /** Sends a heartbeat, and gives whether the ticket is still this holder's. */
  async keep(ticket: Ticket): Promise<boolean> {
    const reply = await this.boss.touch(QUEUE, ticket);
    return "affected" in reply && reply.affected === 1;
  }

  /** A job that says that it runs, but whose ticket nobody holds, has lost its worker. */
  async requeueAbandoned(query: Query): Promise<void> {
    for (const { id, worker } of await query("SELECT id, worker FROM easel.jobs WHERE status = 'running'")) {
      const [ticket] = await this.boss.findJobs(QUEUE, { id: String(id) });
      if (ticket?.state !== "retry") continue;
      await query(
        "UPDATE easel.jobs SET status = 'queued' WHERE id = $1 AND worker = $2 AND status = 'running'",
        id,
        worker,
      );
    }
  }

  async giveBack(ticket: Ticket): Promise<void> {
    await this.boss.fail(QUEUE, ticket);
  }

  async end(id: string): Promise<void> {
    await this.boss.deleteJob(QUEUE, id);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.boss.stop({ graceful: false });
  }
}
