import type { DatabaseSync } from "node:sqlite";
import type { Pipeline } from "../params.ts";

/** What each browser last had in each tab's form. */
export class SavedForms {
  constructor(private readonly db: DatabaseSync) {}

  get(client: string, tab: Pipeline): Record<string, string> {
    const row = this.db.prepare("SELECT fields FROM forms WHERE client = ? AND tab = ?").get(client, tab);
    return row ? JSON.parse(String(row.fields)) : {};
  }

  save(client: string, tab: Pipeline, fields: Record<string, string>): void {
    this.db.prepare("INSERT OR REPLACE INTO forms VALUES (?, ?, ?)").run(client, tab, JSON.stringify(fields));
  }

  reset(client: string, tab: Pipeline): void {
    this.db.prepare("DELETE FROM forms WHERE client = ? AND tab = ?").run(client, tab);
  }
}
