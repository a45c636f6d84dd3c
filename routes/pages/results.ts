// Which jobs a browser's page shows.

import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import { allOf, andThen, type Awaitable } from "../../lib/awaitable.ts";
import { pipelineOf, PIPELINES } from "../../pipelines/request/params.ts";
import { isActive, type Job } from "../../studio/jobs/job.ts";
import type { Studio } from "../../studio/studio.ts";
import type { FormState } from "../../views/fields.tsx";
import type { Results } from "../../views/job-list.tsx";
import type { ShownJob } from "../../views/picture.ts";
import { clientOf, settingsOf } from "../middleware/client.ts";
import { comingFrom } from "./page.tsx";

export function found(job: Job | undefined): Job {
  if (job) return job;
  throw new HTTPException(404, {
    message: "There is no such job: check its id, and that the server uses the same data folder",
  });
}

export function asShown(c: Context, { history }: Studio, job: Job, picture?: string): Awaitable<ShownJob> {
  return andThen<Job, ShownJob>(
    job.client === clientOf(c) ? history.entryOf(job) : job,
    (entry) => ({ ...entry, picture }),
  );
}

export function historyOf(c: Context, { history, queue }: Studio): Awaitable<ShownJob[]> {
  const entries = history.recent(clientOf(c), settingsOf(c).history, c.req.query("deleted"));
  return andThen(entries, (entries) => allOf(entries.map((entry) => queue.withProgress(entry))));
}

/** The viewer opens with the job that the address names, or an unfinished one, or else the tab's last. */
function viewed(
  c: Context,
  studio: Studio,
  { pipeline, values }: FormState,
  jobs: ShownJob[],
): Awaitable<ShownJob | null> {
  const { job: id = c.req.query("from"), picture } = c.req.query();
  if (id) return andThen(studio.queue.get(id), (job) => asShown(c, studio, found(job), picture));
  const belongs = ({ params }: Job): boolean =>
    pipelineOf(params) === pipeline && (!values.source || ("source" in params && params.source === values.source));
  const kept = ({ cards = [], marks }: ShownJob): boolean => cards.some((card) => !marks?.deleted.includes(card));
  const shown = jobs.find(isActive) ?? jobs.find((job) => belongs(job) && kept(job));
  return shown ? asShown(c, studio, shown) : null;
}

export function resultsOf(c: Context, studio: Studio, form: FormState): Awaitable<Results> {
  const length = settingsOf(c).history;
  return andThen(
    historyOf(c, studio),
    (jobs) => andThen(viewed(c, studio, form, jobs), (shown) => ({ jobs, length, shown })),
  );
}

/** The tab that an htmx request came from, or else the job's own. Only the gallery has no viewer. */
export function tabOf(c: Context, job: Job): string | undefined {
  const page = comingFrom(c)?.pathname.split("/")[1];
  return page === "gallery" ? undefined : `/${PIPELINES.find((tab) => tab === page) ?? pipelineOf(job.params)}`;
}
