import { type Context, Hono } from "hono";
import { checkRequest, type FieldErrors } from "../pipelines/request.ts";
import type { Studio } from "../pipelines/studio.ts";
import { NewJob } from "../views/job-list.tsx";
import { ModelChange, Txt2imgForm } from "../views/txt2img-form.tsx";
import { Txt2imgPage } from "../views/txt2img-page.tsx";
import { readFields } from "./body.ts";
import { clientOf, jobsOf } from "./client.ts";
import { formState, withoutStaleDefaults } from "./form.ts";
import { jobJson, pictureWhenDone } from "./job-replies.ts";
import { found } from "./jobs.tsx";
import { wanted, wantsHtml } from "./reply.ts";

async function refuse(
  c: Context,
  studio: Studio,
  fields: Record<string, unknown>,
  errors: FieldErrors,
): Promise<Response> {
  if (!wantsHtml(c)) {
    const error = Object.entries(errors).map(([field, message]) => `${field}: ${message}`).join(". ");
    return c.json({ error, fields: errors }, 422);
  }
  const form = await formState(studio, fields, errors);
  if (wanted(c) === "fragment") {
    return c.html(<Txt2imgForm form={form} />, 422, { "HX-Retarget": "#txt2img", "HX-Reswap": "outerHTML" });
  }
  return c.html(<Txt2imgPage form={form} jobs={jobsOf(clientOf(c), studio.queue)} />, 422);
}

export function txt2imgRoutes(studio: Studio): Hono {
  const { queue, library, probes } = studio;
  return new Hono()
    .get("/txt2img", async (c) => {
      const { from, ...given } = c.req.query();
      const form = await formState(studio, { ...(from && found(queue.get(from)).params), ...given });
      return c.html(<Txt2imgPage form={form} jobs={jobsOf(clientOf(c), queue)} />);
    })
    .get(
      "/txt2img/settings",
      async (c) => c.html(<ModelChange form={await formState(studio, { model: c.req.query("model") })} />),
    )
    .post("/txt2img", async (c) => {
      const listing = await library.list();
      const fields = withoutStaleDefaults(await readFields(c), listing);
      const checked = checkRequest(fields, listing, probes);
      if (checked.errors) return refuse(c, studio, fields, checked.errors);
      const client = wantsHtml(c) ? clientOf(c) : null;
      const job = queue.submit(checked.params, client);
      if (client && wanted(c) === "fragment") return c.html(<NewJob job={job} jobs={jobsOf(client, queue)} />);
      if (client) return c.redirect(`/jobs/${job.id}`, 303);
      if (wanted(c) === "picture") return pictureWhenDone(c, studio, job);
      return c.json(jobJson(job), 202, { Location: `/jobs/${job.id}` });
    });
}
