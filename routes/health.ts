// What load balancers and monitors ask.

import { Hono } from "hono";
import type { Studio } from "../pipelines/studio.ts";

async function countsOf({ queue }: Studio): Promise<Record<string, number> | undefined> {
  try {
    return await queue.counts();
  } catch {
    // The cause can name the database, and anyone may ask.
    return undefined;
  }
}

export function healthRoutes(studio: Studio): Hono {
  return new Hono()
    .get("/healthz", (c) => c.json({ status: "ok" }))
    .get("/readyz", async (c) => {
      const status = studio.draining ? "draining" : await countsOf(studio) ? "ready" : "store unreachable";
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
