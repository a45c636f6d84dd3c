// What a browser carries: a random name, so that it finds its own jobs and forms again, and its settings.

import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import type { CookieOptions } from "hono/utils/cookie";
import { z } from "zod";
import type { Awaitable } from "../../lib/awaitable.ts";
import { keyOf, numberIn } from "../../lib/field-types.ts";
import type { Jobs } from "../../studio/jobs/contract.ts";
import type { Job } from "../../studio/jobs/job.ts";
import { THEMES } from "../../views/layout.tsx";
import { site } from "../../views/site.ts";

const [CLIENT, SETTINGS] = ["easel_client", "easel_settings"];
/** The longest that browsers allow. Each visit renews it. */
const COOKIE_SECONDS = 400 * 24 * 60 * 60;
const RECENT_JOBS = 12;

export const settingsSchema = z.object({ theme: keyOf(THEMES), history: numberIn({ min: 1, max: 100, whole: true }) });
export type Settings = z.infer<typeof settingsSchema>;
const DEFAULT_SETTINGS: Settings = { theme: "system", history: 12 };

export const cookieOptions = (): CookieOptions => ({
  httpOnly: true,
  sameSite: "Lax",
  maxAge: COOKIE_SECONDS,
  path: site().base || "/",
});

const named = new WeakMap<Request, string>();

export const knownClient = (c: Context): string | undefined => getCookie(c, CLIENT)?.match(/^[0-9a-f-]{36}$/)?.[0];

export function clientOf(c: Context): string {
  let client = named.get(c.req.raw);
  if (client) return client;
  client = knownClient(c) ?? crypto.randomUUID();
  named.set(c.req.raw, client);
  setCookie(c, CLIENT, client, cookieOptions());
  return client;
}

export function settingsOf(c: Context): Settings {
  const [theme, history] = getCookie(c, SETTINGS)?.split(".") ?? [];
  return settingsSchema.safeParse({ theme, history }).data ?? DEFAULT_SETTINGS;
}

export function saveSettings(c: Context, { theme, history }: Settings): void {
  setCookie(c, SETTINGS, `${theme}.${history}`, cookieOptions());
}

export function jobsOf(client: string, queue: Jobs): Awaitable<Job[]> {
  return queue.recent(client, RECENT_JOBS);
}
