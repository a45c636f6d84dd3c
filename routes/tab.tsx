// What every tab does: show its form, and turn a post into a job.

import { type Context, Hono } from "hono";
import { checkCanvas, receivePictures } from "../pipelines/intake.ts";
import { pictureFieldsOf, type Pipeline } from "../pipelines/params.ts";
import { checkRequest, type FieldErrors } from "../pipelines/request.ts";
import type { Studio } from "../pipelines/studio.ts";
import { ModelChange } from "../views/diffusion-fields.tsx";
import { EditorErrors } from "../views/editor.tsx";
import type { FormState } from "../views/fields.tsx";
import { NewJob } from "../views/job-list.tsx";
import { TabForm, TabPage } from "../views/tab-page.tsx";
import { readFields } from "./body.ts";
import { clientOf, jobsOf } from "./client.ts";
import { formState, withoutStaleDefaults } from "./form.ts";
import { jobJson, pictureWhenDone } from "./job-replies.ts";
import { found } from "./jobs.tsx";
import { wanted, wantsHtml } from "./reply.ts";

export function refuseAsJson(c: Context, errors: FieldErrors): Response {
  const error = Object.entries(errors).map(([field, message]) => `${field}: ${message}`).join(". ");
  return c.json({ error, fields: errors }, 422);
}

export async function showTab(c: Context, { queue }: Studio, form: FormState, status: 200 | 422): Promise<Response> {
  return await c.html(<TabPage form={form} jobs={jobsOf(clientOf(c), queue)} />, status);
}

async function showRefusal(c: Context, studio: Studio, form: FormState): Promise<Response> {
  if (wanted(c) === "page") return showTab(c, studio, form, 422);
  const fragment = (
    <>
      <TabForm form={form} />
      <EditorErrors form={form} />
    </>
  );
  return await c.html(fragment, 422, { "HX-Retarget": `#${form.pipeline}`, "HX-Reswap": "outerHTML" });
}

async function submit(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const { queue, library, probes, pictures } = studio;
  const listing = await library.list();
  const given = withoutStaleDefaults(await readFields(c, pictureFieldsOf(pipeline)), listing);
  const { fields, errors: pictureErrors } = await receivePictures(given, pipeline, pictures);
  const refuse = async (errors: FieldErrors): Promise<Response> =>
    wantsHtml(c) ? showRefusal(c, studio, await formState(studio, fields, errors, pipeline)) : refuseAsJson(c, errors);

  const checked = checkRequest(fields, listing, probes, pipeline);
  if (checked.errors || Object.keys(pictureErrors).length) return refuse({ ...checked.errors, ...pictureErrors });
  const { size, errors } = await checkCanvas(checked.params, pictures);
  if (Object.keys(errors).length) return refuse(errors);

  const client = wantsHtml(c) ? clientOf(c) : null;
  const job = queue.submit(checked.params, client, size);
  if (client && wanted(c) === "fragment") return c.html(<NewJob job={job} jobs={jobsOf(client, queue)} />);
  if (client) return c.redirect(`/jobs/${job.id}`, 303);
  if (wanted(c) === "picture") return pictureWhenDone(c, studio, job);
  return c.json(jobJson(job), 202, { Location: `/jobs/${job.id}` });
}

export function tabRoutes(studio: Studio, pipeline: Pipeline): Hono {
  return new Hono()
    .get(`/${pipeline}`, async (c) => {
      const { from, ...given } = c.req.query();
      const earlier = from && found(studio.queue.get(from)).params;
      return showTab(c, studio, await formState(studio, { ...earlier, ...given }, {}, pipeline), 200);
    })
    .get(`/${pipeline}/settings`, async (c) => {
      const form = await formState(studio, { model: c.req.query("model") }, {}, pipeline);
      return c.html(<ModelChange form={form} />);
    })
    .post(`/${pipeline}`, (c) => submit(c, studio, pipeline));
}
