import type { Pipeline } from "../../pipelines/request/params.ts";
import type { Sqlite } from "./sqlite.ts";

/** What each browser last had in each tab's form. */
export class SavedForms {
  constructor(private readonly db: Sqlite) {}

  get(client: string, tab: Pipeline): Record<string, string> {
    const row = this.db.statement("SELECT fields FROM forms WHERE client = ? AND tab = ?").get(client, tab);
    return row ? JSON.parse(String(row.fields)) : {};
  }

  save(client: string, tab: Pipeline, fields: Record<string, string>): void {
    // Every write waits for the disk, and most saves change nothing.
    const sql =
      "INSERT INTO forms VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET fields = excluded.fields WHERE fields <> excluded.fields";
    this.db.write(sql, client, tab, JSON.stringify(fields));
  }

  reset(client: string, tab: Pipeline): void {
    this.db.write("DELETE FROM forms WHERE client = ? AND tab = ?", client, tab);
  }
}
