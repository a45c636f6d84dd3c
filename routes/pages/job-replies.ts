// A job as programs see it.

import type { Context } from "hono";
import { pipelineOf } from "../../pipelines/request/params.ts";
import type { Job } from "../../studio/jobs/job.ts";
import { fieldsOfJob } from "../../studio/jobs/repeat.ts";
import type { Studio } from "../../studio/studio.ts";
import { at } from "../../views/site.ts";
import { sendPicture } from "../files.ts";

const time = (milliseconds: number | null): string | null =>
  milliseconds === null ? null : new Date(milliseconds).toISOString();

export function jobJson({ id, status, progress, outputs, error, platform, notes, size, ...job }: Job): object {
  const [pipeline, params] = [pipelineOf(job.params), fieldsOfJob(job.params)];
  const times = { createdAt: time(job.createdAt), startedAt: time(job.startedAt), finishedAt: time(job.finishedAt) };
  return { id, pipeline, status, progress, params, size, outputs, error, platform, notes, ...times };
}

/** Waits for the job, then sends its first picture. A caller that hangs up leaves the job running. */
export async function pictureWhenDone(c: Context, studio: Studio, job: Job): Promise<Response> {
  c.var.allowance?.endTurn();
  for await (const update of studio.queue.watch([job.id], c.req.raw.signal)) job = update;
  c.header("Location", at(`/jobs/${job.id}`));
  if (job.status !== "done") {
    return c.json(jobJson(job), job.status === "failed" ? 500 : job.status === "cancelled" ? 409 : 503);
  }
  c.header("Link", job.outputs.map((name) => `<${at(`/output/${name}`)}>; rel="item"`).join(", "));
  return sendPicture(c, studio, job.outputs[0]);
}
