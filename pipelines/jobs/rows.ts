// A job as a row of the jobs table.

import type { SQLInputValue } from "node:sqlite";
import { deviceOf } from "../onnx/platforms.ts";
import type { JobRecord } from "./job.ts";

export function toRow(job: Partial<JobRecord>): Record<string, SQLInputValue> {
  const entries = Object.entries({ ...job, ...(job.platform && { device: deviceOf(job.platform) }) });
  return Object.fromEntries(entries.map(([column, value]) => [
    column,
    typeof value === "boolean" ? Number(value) : value && typeof value === "object" ? JSON.stringify(value) : value,
  ]));
}

export function fromRow({ turn: _turn, device: _device, ...row }: Record<string, unknown>): JobRecord {
  const parsed = Object.fromEntries(
    ["params", "size", "outputs", "notes"].map((column) => [column, JSON.parse(String(row[column]))]),
  );
  return { ...row, ...parsed, seedDrawn: row.seedDrawn === 1 } as JobRecord;
}
