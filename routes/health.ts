// What load balancers and monitors ask.

import { Hono } from "hono";
import type { Studio } from "../studio/studio.ts";

/** Less than probes usually wait. */
const PATIENCE_MS = 3000;

async function countsOf({ queue }: Studio): Promise<Record<string, number> | undefined> {
  const silence = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => silence.resolve(undefined), PATIENCE_MS);
  try {
    return await Promise.race([queue.counts(), silence.promise]);
  } catch {
    // The cause can name the database, and anyone may ask.
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

async function readinessOf(studio: Studio): Promise<string> {
  if (studio.draining) return "draining";
  if (studio.stalled) return "cannot store pictures";
  return await countsOf(studio) ? "ready" : "store unreachable";
}

export function healthRoutes(studio: Studio): Hono {
  return new Hono()
    .get("/healthz", (c) => c.json({ status: "ok" }))
    .get("/readyz", async (c) => {
      const status = await readinessOf(studio);
      return c.json({ status }, status === "ready" ? 200 : 503);
    });
}

export function metricsRoutes(studio: Studio): Hono {
  return new Hono().get(
    "/metrics",
    async (c) =>
      c.body(c.var.metrics.text(await countsOf(studio), studio.draining), 200, {
        "Content-Type": "text/plain; version=0.0.4; charset=utf-8",
      }),
  );
}
