// How to reach PostgreSQL, and what its failures mean.

// @ts-types="@types/pg"
import pg from "pg";
import { EaselError, messageOf, OutageError } from "../../lib/errors.ts";

/** Without these, a database that has gone silent would hold every request for ever. */
export const PATIENCE = { connectionTimeoutMillis: 10_000, query_timeout: 15_000, keepAlive: true };

/** Error codes: connection, resources, shutdown, a standby that is read-only, a transaction that was left idle. */
const PASSING = /^(08|53|57|25006|25P03)/;

/** Any failure but PostgreSQL's refusal of the statement itself. Its message names no host. */
export function rethrowAsOutage(cause: unknown): never {
  if (cause instanceof pg.DatabaseError && !PASSING.test(cause.code ?? "")) throw cause;
  const reason = Object(cause).code ?? messageOf(cause);
  throw new OutageError(`Cannot reach the database (${reason}): try again in a moment`, { cause });
}

/** For the administrator, when a first connection has failed. */
export function whyUnusable(error: unknown): string {
  const cause = error instanceof OutageError ? error.cause : error;
  const text = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
  if (cause instanceof EaselError) return `Cannot use the database (${text}): upgrade`;
  if (/^SASL.*password/.test(text)) return "Cannot use the database, which wants a password: put it into --database";
  const remedy = cause instanceof pg.DatabaseError ? "check --database" : "start PostgreSQL, or check --database";
  return `Cannot use the database (${text}): ${remedy}`;
}
