// Which jobs a browser's page shows.

import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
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

export async function asShown(c: Context, { history }: Studio, job: Job, picture?: string): Promise<ShownJob> {
  return { ...job.client === clientOf(c) ? await history.entryOf(job) : job, picture };
}

export async function historyOf(c: Context, { history, queue }: Studio): Promise<ShownJob[]> {
  const entries = await history.recent(clientOf(c), settingsOf(c).history, c.req.query("deleted"));
  return Promise.all(entries.map((entry) => queue.withProgress(entry)));
}

/** An unfinished job, or else the tab's last. */
export function usuallyViewed({ pipeline, values }: FormState, jobs: ShownJob[]): ShownJob | undefined {
  const belongs = ({ params }: Job): boolean =>
    pipelineOf(params) === pipeline && (!values.source || ("source" in params && params.source === values.source));
  const kept = ({ cards = [], marks }: ShownJob): boolean => cards.some((card) => !marks?.deleted.includes(card));
  return jobs.find(isActive) ?? jobs.find((job) => belongs(job) && kept(job));
}

/** The viewer opens with the job that the address names, if it names one. */
export async function resultsOf(c: Context, studio: Studio, form: FormState): Promise<Results> {
  const jobs = await historyOf(c, studio);
  const { job: id = c.req.query("from"), picture } = c.req.query();
  const job = id ? found(await studio.queue.get(id)) : usuallyViewed(form, jobs);
  return {
    jobs,
    length: settingsOf(c).history,
    shown: job ? await asShown(c, studio, job, id ? picture : undefined) : null,
  };
}

/** The tab that an htmx request came from, or else the job's own. Only the gallery has no viewer. */
export function tabOf(c: Context, job: Job): string | undefined {
  const page = comingFrom(c)?.pathname.split("/")[1];
  return page === "gallery" ? undefined : `/${PIPELINES.find((tab) => tab === page) ?? pipelineOf(job.params)}`;
}
