import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import type { Job } from "../pipelines/jobs/job.ts";
import type { Queue } from "../pipelines/jobs/queue.ts";

const COOKIE = "easel_client";
const LIFETIME_SECONDS = 400 * 24 * 60 * 60;
const SHOWN_JOBS = 12;

/** A random name for this browser, so that a reload shows its own jobs again. */
export function clientOf(c: Context): string {
  const known = getCookie(c, COOKIE);
  if (known && /^[0-9a-f-]{36}$/.test(known)) return known;
  const client = crypto.randomUUID();
  setCookie(c, COOKIE, client, { httpOnly: true, sameSite: "Lax", maxAge: LIFETIME_SECONDS, path: "/" });
  return client;
}

export function jobsOf(client: string, queue: Queue): Job[] {
  return queue.recent(client, SHOWN_JOBS);
}
