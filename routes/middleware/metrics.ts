// What this process has done, in Prometheus's text format.

import type { MiddlewareHandler } from "hono";
import { matchedRoutes } from "hono/route";
import type { Log } from "../../studio/jobs/runner.ts";
import { addressOf } from "./caller.ts";

declare module "hono" {
  interface ContextVariableMap {
    metrics: Metrics;
  }
}

/** What follows a metric's name, and its value. */
type Sample = [string, number];

const labelsOf = (labels: object): string =>
  Object.entries(labels).map(([name, value]) => `${name}=${JSON.stringify(String(value))}`).join(",");

const metric = (name: string, type: string, help: string, samples: Sample[]): string =>
  `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${samples.map(([rest, n]) => `${name}${rest} ${n}\n`).join("")}`;

class Histogram {
  readonly #series = new Map<string, { sum: number; count: number; within: number[] }>();

  constructor(private readonly bounds: number[]) {}

  add(labels: object, value: number): void {
    const key = labelsOf(labels);
    const { sum = 0, count = 0, within = [] } = this.#series.get(key) ?? {};
    const counted = this.bounds.map((bound, index) => (within[index] ?? 0) + Number(value <= bound));
    this.#series.set(key, { sum: sum + value, count: count + 1, within: counted });
  }

  samples(): Sample[] {
    return [...this.#series].flatMap(([key, { sum, count, within }]): Sample[] => [
      ...this.bounds.map((bound, index): Sample => [`_bucket{${key},le="${bound}"}`, within[index]]),
      [`_bucket{${key},le="+Inf"}`, count],
      [`_sum{${key}}`, sum],
      [`_count{${key}}`, count],
    ]);
  }
}

export class Metrics {
  openStreams = 0;
  readonly #requests = new Histogram([0.005, 0.025, 0.1, 0.25, 1, 5, 30, 300]);
  readonly #jobs = new Histogram([1, 2.5, 5, 10, 30, 60, 120, 300, 900]);

  /** Learns of a job's end from its line in the log. */
  listeningTo(log: Log): Log {
    return (line, fields = {}) => {
      const { job, status, seconds } = fields;
      if (job && typeof seconds === "number") this.#jobs.add({ status }, seconds);
      log(line, fields);
    };
  }

  /** A route's pattern stands for the path, which can hold the name of someone's job or picture. */
  measuring(log?: Log): MiddlewareHandler {
    return async (c, next) => {
      const start = performance.now();
      c.set("metrics", this);
      await next();
      const seconds = (performance.now() - start) / 1000;
      const { method = "other", path = "other" } = matchedRoutes(c).find(({ method }) => method !== "ALL") ?? {};
      const labels = { method, route: path.replace(/\{.*?\}/g, ""), status: c.res.status };
      this.#requests.add(labels, seconds);
      log?.("Request", { ...labels, seconds: Number(seconds.toFixed(4)), address: c.var.caller && addressOf(c) });
    };
  }

  /** There are no `counts` when the store cannot be reached. */
  text(counts: Record<string, number> | undefined, draining: boolean): string {
    const gauge = (name: string, help: string, value: number): string => metric(name, "gauge", help, [["", value]]);
    const jobs = Object.entries(counts ?? {}).map(([status, n]): Sample => [`{${labelsOf({ status })}}`, n]);
    return [
      metric("easel_jobs", "gauge", "Jobs in the store, which a cluster shares.", jobs),
      metric("easel_job_duration_seconds", "histogram", "Runs of jobs in this process.", this.#jobs.samples()),
      metric("easel_request_duration_seconds", "histogram", "Time until a reply begins.", this.#requests.samples()),
      gauge("easel_open_streams", "Open event streams.", this.openStreams),
      gauge("easel_store_up", "Whether the store answers.", Number(Boolean(counts))),
      gauge("easel_draining", "Whether this process is about to stop.", Number(draining)),
      gauge("process_resident_memory_bytes", "This process's memory, without its runners.", Deno.memoryUsage().rss),
    ].join("");
  }
}
