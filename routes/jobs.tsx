import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { isActive, type Job } from "../pipelines/jobs/job.ts";
import { pipelineOf, RANDOM_SEED } from "../pipelines/params.ts";
import type { Studio } from "../pipelines/studio.ts";
import { JobCard } from "../views/job-card.tsx";
import { JobPage } from "../views/job-page.tsx";
import { TabPage } from "../views/tab-page.tsx";
import { clientOf, jobsOf } from "./client.ts";
import { streamJobs } from "./events.tsx";
import { formState } from "./form.ts";
import { jobJson, pictureWhenDone } from "./job-replies.ts";
import { wanted } from "./reply.ts";

export function found(job: Job | undefined): Job {
  if (job) return job;
  throw new HTTPException(404, {
    message: "There is no such job: check its id, and that the server uses the same data folder",
  });
}

/** Without JavaScript a running job's page reloads itself, so the form appears only once nothing can wipe it. */
async function jobPage(c: Context, studio: Studio, job: Job): Promise<Response> {
  if (isActive(job)) return c.html(<JobPage job={job} />);
  const form = await formState(
    studio,
    { ...job.params, ...(job.seedDrawn && { seed: RANDOM_SEED }) },
    {},
    pipelineOf(job.params),
  );
  const others = jobsOf(clientOf(c), studio.queue).filter(({ id }) => id !== job.id);
  return c.html(<TabPage form={form} jobs={[job, ...others]} resultFirst />);
}

export function jobRoutes(studio: Studio): Hono {
  const { queue } = studio;
  return new Hono()
    .get("/jobs/:id", (c) => {
      const job = found(queue.get(c.req.param("id")));
      switch (wanted(c)) {
        case "page":
          return jobPage(c, studio, job);
        case "fragment":
          return c.html(<JobCard job={job} />);
        case "picture":
          return pictureWhenDone(c, studio, job);
        case "json":
          return c.json(jobJson(job));
      }
    })
    .get("/jobs/:id/events", (c) => {
      const { id } = found(queue.get(c.req.param("id")));
      const render = (job: Job): string =>
        JSON.stringify({ ...jobJson(job), preview: job.preview ? `data:image/png;base64,${job.preview}` : null });
      return streamJobs(c, studio, [id], render);
    })
    .post("/jobs/:id/cancel", (c) => {
      const job = found(queue.cancel(c.req.param("id")));
      const reply = wanted(c);
      if (reply === "page") return c.redirect(`/jobs/${job.id}`, 303);
      return reply === "fragment" ? c.html(<JobCard job={job} />) : c.json(jobJson(job));
    });
}
