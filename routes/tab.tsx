// What every tab does: show its form, and turn a post into a job.

import { type Context, Hono } from "hono";
import { admit } from "../pipelines/admit.ts";
import { paramsOfOutput } from "../pipelines/jobs/outputs.ts";
import { fieldsOfJob } from "../pipelines/jobs/repeat.ts";
import { pictureFieldsOf, type Pipeline } from "../pipelines/params.ts";
import type { Studio } from "../pipelines/studio.ts";
import { type Fields, readFields } from "./body.ts";
import { clientOf } from "./client.ts";
import { fieldsOfForm, formState, restored } from "./form.ts";
import { formRoutes, remember } from "./form-changes.tsx";
import { refuseAsJson, wantsHtml } from "./reply.ts";
import { found } from "./results.ts";
import { showForm, showTab, startJob } from "./tab-replies.tsx";

async function submit(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const listing = await studio.library.list();
  const given = fieldsOfForm(await readFields(c, pictureFieldsOf(pipeline)), listing);
  if (wantsHtml(c)) remember(c, studio, pipeline, given, listing);
  const admitted = await admit(given, pipeline, { ...studio, listing });
  if (!admitted.errors) return startJob(c, studio, admitted);
  const { fields, errors } = admitted;
  return wantsHtml(c)
    ? showForm(c, studio, await formState(studio, fields, errors, pipeline))
    : refuseAsJson(c, errors);
}

async function firstFields(c: Context, studio: Studio, pipeline: Pipeline): Promise<Fields> {
  const { from, picture, ...given } = c.req.query();
  if (from) return { ...fieldsOfJob(paramsOfOutput(found(studio.queue.get(from)), picture)), ...given };
  const listing = await studio.library.list();
  return restored(studio.forms.get(clientOf(c), pipeline), given, pipeline, listing);
}

export function tabRoutes(studio: Studio, pipeline: Pipeline): Hono {
  return new Hono()
    .get(
      `/${pipeline}`,
      async (c) => showTab(c, studio, await formState(studio, await firstFields(c, studio, pipeline), {}, pipeline)),
    )
    .post(`/${pipeline}`, (c) => submit(c, studio, pipeline))
    .route(`/${pipeline}`, formRoutes(studio, pipeline));
}
