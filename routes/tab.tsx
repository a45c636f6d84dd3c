// What every tab does: show its form, and turn a post into a job.

import { type Context, Hono } from "hono";
import { admit } from "../pipelines/admit.ts";
import { pictureFieldsOf, type Pipeline } from "../pipelines/params.ts";
import type { FieldErrors } from "../pipelines/request.ts";
import type { Studio } from "../pipelines/studio.ts";
import { ModelChange } from "../views/diffusion-fields.tsx";
import { EditorErrors } from "../views/editor.tsx";
import { UpscalerSettings } from "../views/enhance-fields.tsx";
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
  const { queue } = studio;
  const listing = await studio.library.list();
  const given = withoutStaleDefaults(await readFields(c, pictureFieldsOf(pipeline)), listing);
  const admitted = await admit(given, pipeline, { ...studio, listing });
  if (admitted.errors) {
    const { fields, errors } = admitted;
    return wantsHtml(c)
      ? showRefusal(c, studio, await formState(studio, fields, errors, pipeline))
      : refuseAsJson(c, errors);
  }

  const client = wantsHtml(c) ? clientOf(c) : null;
  const job = queue.submit(admitted.params, client, admitted.size);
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
    .get(
      `/${pipeline}/upscaler`,
      async (c) => c.html(<UpscalerSettings form={await formState(studio, c.req.query(), {}, pipeline)} />),
    )
    .post(`/${pipeline}`, (c) => submit(c, studio, pipeline));
}
