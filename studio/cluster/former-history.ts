// A cluster may be given a single machine's data folder before `migrate` has copied its history, or without that.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { UPLOAD } from "../../pipelines/request/picture-store.ts";

const COLUMNS = { jobs: "params", forms: "fields" };

/** The texts that name an upload in the folder's `easel.db`, of whichever format. It is only read. */
export function formerMentions(data: string): string[] {
  const path = join(data, "easel.db");
  if (!existsSync(path)) return [];
  try {
    using database = new DatabaseSync(path, { readOnly: true });
    return Object.entries(COLUMNS)
      .filter(([table]) => database.prepare("SELECT 1 FROM sqlite_schema WHERE name = ?").get(table))
      .flatMap(([table, column]) =>
        database.prepare(`SELECT ${column} AS text FROM ${table} WHERE instr(${column}, ?)`).all(UPLOAD)
      )
      .map(({ text }) => String(text));
  } catch (error) {
    throw new EaselError(`${path} cannot be read (${messageOf(error)}): move it away once it has been migrated`);
  }
}
