// These answer at once on SQLite, where their successors always give a promise.

import type { Context } from "hono";
import type { Awaitable } from "../../lib/awaitable.ts";
import { clientOf, settingsOf } from "../../routes/middleware/client.ts";
import { found, usuallyViewed } from "../../routes/pages/results.ts";
import type { Job } from "../../studio/jobs/job.ts";
import type { Studio } from "../../studio/studio.ts";
import type { FormState } from "../../views/fields.tsx";
import type { Results } from "../../views/job-list.tsx";
import type { ShownJob } from "../../views/picture.ts";
import { allOf, andThen } from "../pipelines/awaitable.ts";

export { found, tabOf } from "../../routes/pages/results.ts";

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

export function resultsOf(c: Context, studio: Studio, form: FormState): Awaitable<Results> {
  const { job: id = c.req.query("from"), picture } = c.req.query();
  function viewed(jobs: ShownJob[]): Awaitable<ShownJob | null> {
    if (id) return andThen(studio.queue.get(id), (job) => asShown(c, studio, found(job), picture));
    const job = usuallyViewed(form, jobs);
    return job ? asShown(c, studio, job) : null;
  }
  const length = settingsOf(c).history;
  return andThen(historyOf(c, studio), (jobs) => andThen(viewed(jobs), (shown) => ({ jobs, length, shown })));
}
