// Who sent a request.

import type { Context } from "hono";
import { knownClient } from "./client.ts";

export function addressOf(c: Context): string {
  return c.env?.remoteAddr?.hostname ?? "127.0.0.1";
}

/** Who takes turns in the queue. A request without a cookie gets a new one each time, so its address counts. */
export const ownerOf = (c: Context): string => knownClient(c) ?? addressOf(c);
