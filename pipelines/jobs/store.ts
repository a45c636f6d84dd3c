import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { EaselError, messageOf } from "../errors.ts";
import type { Device } from "../onnx/platforms.ts";
import { UPLOAD } from "../pictures.ts";
import type { Backlog } from "./accept.ts";
import { History } from "./history.ts";
import type { JobRecord, Status } from "./job.ts";
import { countsOf, fromRow, nextRound, toRow } from "./rows.ts";
import { SavedForms } from "./saved-forms.ts";

/** Entry i takes a database from version i to i + 1. A released entry never changes. */
const MIGRATIONS = [
  `CREATE TABLE jobs (
    turn INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    client TEXT,
    status TEXT NOT NULL,
    params TEXT NOT NULL,
    seedDrawn INTEGER NOT NULL,
    platform TEXT NOT NULL,
    device TEXT NOT NULL,
    outputs TEXT NOT NULL,
    notes TEXT NOT NULL,
    error TEXT,
    createdAt INTEGER NOT NULL,
    startedAt INTEGER,
    finishedAt INTEGER
  ) STRICT;
  CREATE INDEX jobs_by_status ON jobs (status, device, turn);
  CREATE INDEX jobs_by_client ON jobs (client, turn);`,
  // From here on `params` can name a pipeline other than txt2img, whose pictures have another size than it says.
  `ALTER TABLE jobs ADD COLUMN size TEXT;
  UPDATE jobs SET size = json_object('width', params ->> 'width', 'height', params ->> 'height')`,
  `CREATE TABLE marks (subject TEXT, mark TEXT, PRIMARY KEY (subject, mark)) STRICT, WITHOUT ROWID;
  CREATE TABLE forms (client TEXT, tab TEXT, fields TEXT NOT NULL, PRIMARY KEY (client, tab)) STRICT`,
  `ALTER TABLE jobs ADD COLUMN owner TEXT NOT NULL DEFAULT '';
  ALTER TABLE jobs ADD COLUMN round INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE jobs ADD COLUMN crashes INTEGER NOT NULL DEFAULT 0;
  UPDATE jobs SET owner = coalesce(client, '');
  CREATE INDEX jobs_in_turn ON jobs (status, device, round, turn)`,
];

/** The queue and the history in one SQLite table. Every write is on disk when it returns. */
export class JobStore {
  readonly history: History;
  readonly forms: SavedForms;
  readonly #db: DatabaseSync;

  constructor(path: string) {
    this.#db = new DatabaseSync(path);
    try {
      this.#migrate();
    } catch (error) {
      this.#db.close();
      const remedy = error instanceof EaselError ? "Upgrade" : "Restore it from a backup";
      throw new EaselError(`Cannot open ${path}: ${messageOf(error)}. ${remedy}, or choose another folder with --data`);
    }
    this.history = new History(this.#db);
    this.forms = new SavedForms(this.#db);
  }

  #migrate(): void {
    const version = Number(this.#db.prepare("PRAGMA user_version").get()?.user_version);
    if (version > MIGRATIONS.length) throw new EaselError("a newer Easel wrote it");
    this.#db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA busy_timeout = 2000");
    MIGRATIONS.forEach((sql, from) => {
      if (from >= version) this.#db.exec(`BEGIN; ${sql}; PRAGMA user_version = ${from + 1}; COMMIT`);
    });
  }

  add(job: JobRecord, owner = job.client ?? ""): void {
    const row = { ...toRow(job), owner };
    const columns = Object.keys(row);
    const values = [...columns.map((column) => `:${column}`), `(${nextRound("jobs", ":owner", ":device")})`];
    this.#db.prepare(`INSERT INTO jobs (${columns}, round) VALUES (${values})`).run(row);
  }

  backlog(owner: string): Backlog {
    const { everyone, own } = this.#db.prepare(
      "SELECT count(*) AS everyone, count(*) FILTER (WHERE owner = ?) AS own FROM jobs WHERE status IN ('queued', 'running')",
    ).get(owner) ?? {};
    return { all: Number(everyone), own: Number(own) };
  }

  counts(): Record<Status, number> {
    return countsOf(this.#db.prepare("SELECT status, count(*) AS count FROM jobs GROUP BY status").all());
  }

  countCrash(id: string): number {
    return Number(
      this.#db.prepare("UPDATE jobs SET crashes = crashes + 1 WHERE id = ? RETURNING crashes").get(id)?.crashes,
    );
  }

  /** Changes a job that has not finished. A finished one stays as it is, so a late result cannot undo a cancel. */
  updateActive(id: string, changes: Partial<JobRecord>): void {
    const row = toRow(changes);
    const assignments = Object.keys(row).map((column) => `${column} = :${column}`);
    this.#db.prepare(`UPDATE jobs SET ${assignments} WHERE id = :id AND status IN ('queued', 'running')`).run({
      ...row,
      id,
    });
  }

  get(id: string): JobRecord | undefined {
    return this.#select("id = ?", id)[0];
  }

  nextFor(device: Device): JobRecord | undefined {
    return this.#select("status = 'queued' AND device = ? ORDER BY round, turn LIMIT 1", device)[0];
  }

  active(): JobRecord[] {
    return this.#select("status IN ('queued', 'running') ORDER BY turn");
  }

  /** Newest first: a browser's last few jobs, and all that are still to finish. */
  recent(client: string, limit: number): JobRecord[] {
    const latest = "SELECT turn FROM jobs WHERE client = ? ORDER BY turn DESC LIMIT ?";
    return this.#select(
      `turn IN (${latest}) OR (status IN ('queued', 'running') AND client = ?) ORDER BY turn DESC`,
      client,
      limit,
      client,
    );
  }

  queuePosition(id: string): number {
    const ahead = this.#db.prepare(
      `SELECT count(*) AS position FROM jobs AS other, jobs AS job
       WHERE job.id = ? AND other.status = 'queued' AND other.device = job.device 
       AND (other.round, other.turn) <= (job.round, job.turn)`,
    );
    return Number(ahead.get(id)?.position);
  }

  /** Every row of a table, as it is stored. */
  rows(table: "jobs" | "marks" | "forms"): Iterable<Record<string, unknown>> {
    return this.#db.prepare(`SELECT * FROM ${table} ${table === "jobs" ? "ORDER BY turn" : ""}`).iterate();
  }

  /** The texts that name an upload, of jobs and saved forms. */
  mentioningUploads(): string[] {
    const sql =
      "SELECT params AS text FROM jobs WHERE instr(params, :mark) UNION ALL SELECT fields FROM forms WHERE instr(fields, :mark)";
    return this.#db.prepare(sql).all({ mark: UPLOAD }).map(({ text }) => String(text));
  }

  close(): void {
    this.#db.close();
  }

  #select(condition: string, ...values: SQLInputValue[]): JobRecord[] {
    return this.#db.prepare(`SELECT * FROM jobs WHERE ${condition}`).all(...values).map(fromRow);
  }
}
