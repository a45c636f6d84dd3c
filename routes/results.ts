// Which jobs a browser's page shows.

import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import { isActive, type Job } from "../pipelines/jobs/job.ts";
import { pipelineOf, PIPELINES } from "../pipelines/params.ts";
import type { Studio } from "../pipelines/studio.ts";
import type { FormState } from "../views/fields.tsx";
import type { Results } from "../views/job-list.tsx";
import type { ShownJob } from "../views/picture.ts";
import { clientOf, settingsOf } from "./client.ts";
import { comingFrom } from "./page.tsx";

export function found(job: Job | undefined): Job {
  if (job) return job;
  throw new HTTPException(404, {
    message: "There is no such job: check its id, and that the server uses the same data folder",
  });
}

export async function asShown(c: Context, { history }: Studio, job: Job, picture?: string): Promise<ShownJob> {
  return { ...job.client === clientOf(c) ? await history.entryOf(job) : job, picture };
}

export async function historyOf(c: Context, { history, queue }: Studio): Promise<ShownJob[]> {
  const entries = await history.recent(clientOf(c), settingsOf(c).history, c.req.query("deleted"));
  return Promise.all(entries.map((entry) => queue.withProgress(entry)));
}

/** The viewer opens with the job that the address names, or an unfinished one, or else the tab's last. */
export async function resultsOf(c: Context, studio: Studio, { pipeline, values }: FormState): Promise<Results> {
  const jobs = await historyOf(c, studio);
  const { job: id = c.req.query("from"), picture } = c.req.query();
  const length = settingsOf(c).history;
  if (id) return { jobs, length, shown: await asShown(c, studio, found(await studio.queue.get(id)), picture) };
  const belongs = ({ params }: Job): boolean =>
    pipelineOf(params) === pipeline && (!values.source || ("source" in params && params.source === values.source));
  const kept = ({ cards = [], marks }: ShownJob): boolean => cards.some((card) => !marks?.deleted.includes(card));
  const shown = jobs.find(isActive) ?? jobs.find((job) => belongs(job) && kept(job));
  return { jobs, length, shown: shown ? await asShown(c, studio, shown) : null };
}

/** The tab that an htmx request came from, or else the job's own. Only the gallery has no viewer. */
export function tabOf(c: Context, job: Job): string | undefined {
  const page = comingFrom(c)?.pathname.split("/")[1];
  return page === "gallery" ? undefined : `/${PIPELINES.find((tab) => tab === page) ?? pipelineOf(job.params)}`;
}
