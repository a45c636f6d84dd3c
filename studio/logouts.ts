// The logins that were ended before their time. Each is a row of the table of marks, which every web server reads.

import type { Awaitable } from "../lib/awaitable.ts";
import type { Query } from "./cluster/database.ts";
import type { Sqlite } from "./jobs/sqlite.ts";

/** A login's id begins with its expiry in milliseconds. After that time it need not be remembered. */
export interface Logouts {
  add(login: string): Awaitable<void>;
  has(login: string): Awaitable<boolean>;
}

const MARK = "logged out";

export class SqliteLogouts implements Logouts {
  constructor(private readonly db: Sqlite) {}

  add(login: string): void {
    this.db.write("INSERT OR IGNORE INTO marks VALUES (?, ?)", login, MARK);
    this.db.write("DELETE FROM marks WHERE mark = ? AND CAST(subject AS INTEGER) < ?", MARK, Date.now());
  }

  has(login: string): boolean {
    return Boolean(this.db.statement("SELECT 1 FROM marks WHERE subject = ? AND mark = ?").get(login, MARK));
  }

  all(): string[] {
    return this.db.statement("SELECT subject FROM marks WHERE mark = ?").all(MARK).map((row) => String(row.subject));
  }
}

export class ClusterLogouts implements Logouts {
  constructor(private readonly query: Query) {}

  async add(login: string): Promise<void> {
    await this.query("INSERT INTO easel.marks VALUES ($1, $2) ON CONFLICT DO NOTHING", login, MARK);
    // Only a CASE makes sure that no other mark's subject is read as a number.
    const expired = "CASE WHEN mark = $1 THEN split_part(subject, '.', 1)::numeric < $2 END";
    await this.query(`DELETE FROM easel.marks WHERE ${expired}`, MARK, Date.now());
  }

  async has(login: string): Promise<boolean> {
    return (await this.query("SELECT 1 FROM easel.marks WHERE subject = $1 AND mark = $2", login, MARK)).length > 0;
  }
}
