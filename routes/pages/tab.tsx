// What every tab does: show its form, and turn a post into a job.

import { type Context, Hono } from "hono";
import { BusyError } from "../../lib/errors.ts";
import { promptText } from "../../lib/field-types.ts";
import type { Listing } from "../../pipelines/models/library.ts";
import { admit } from "../../pipelines/request/admit.ts";
import { isBlank } from "../../pipelines/request/check-fields.ts";
import { settingsInPrompt } from "../../pipelines/request/import/read.ts";
import { diffuses, fieldsOf, pictureFieldsOf, type Pipeline } from "../../pipelines/request/params.ts";
import type { Job } from "../../studio/jobs/job.ts";
import { paramsOfOutput } from "../../studio/jobs/outputs.ts";
import { fieldsOfJob } from "../../studio/jobs/repeat.ts";
import type { Studio } from "../../studio/studio.ts";
import { type Fields, readFields } from "../body.ts";
import { clientOf, jobsOf } from "../middleware/client.ts";
import { refuseAsJson, statusOf, wanted, wantsHtml } from "../reply.ts";
import { fieldsOfForm, formState, restored } from "./form.ts";
import { formRoutes, remember, showFilled } from "./form-changes.tsx";
import { found } from "./results.ts";
import { showForm, showTab, startJob } from "./tab-replies.tsx";

async function submit(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const listing = await studio.library.list();
  const given = fieldsOfForm(await readFields(c, pictureFieldsOf(pipeline)), listing);
  const pasted = wantsHtml(c) && fieldsOf(pipeline).includes("prompt") && settingsInPrompt(String(given.prompt ?? ""));
  // Nothing is drawn until the user has seen what the block has changed.
  if (pasted) return showFilled(c, studio, pipeline, { ...given, prompt: "" }, pasted, "the pasted");
  if (wantsHtml(c)) await remember(c, studio, pipeline, given, listing);
  const admitted = await admit(given, pipeline, { ...studio, listing });
  if (!admitted.errors) {
    return startJob(c, studio, admitted).catch(async (error) => {
      // With htmx the form stays as it is, under the alert.
      if (!(error instanceof BusyError) || wanted(c) !== "page") throw error;
      const form = await formState(studio, given, {}, pipeline);
      return showTab(c, studio, { ...form, notes: [error.message] }, statusOf(c, error));
    });
  }
  const { fields, errors } = admitted;
  return wantsHtml(c)
    ? showForm(c, studio, await formState(studio, fields, errors, pipeline))
    : refuseAsJson(c, errors);
}

/** A prompt that was never sent exists nowhere else, so one that comes with a source does not replace it. */
async function isUnsent({ prompt }: Fields, c: Context, { queue }: Studio): Promise<boolean> {
  const isSent = ({ params }: Job): boolean => diffuses(params) && params.prompt === promptText.safeParse(prompt).data;
  return !isBlank(prompt) && !(await jobsOf(clientOf(c), queue)).some(isSent);
}

/** What an address fills in is remembered as if it had been typed, unless another site made the link. */
async function firstFields(c: Context, studio: Studio, pipeline: Pipeline, listing: Listing): Promise<Fields> {
  const { from, picture, ...given } = c.req.query();
  const saved = await studio.forms.get(clientOf(c), pipeline);
  if (given.source && !given.model && await isUnsent(saved, c, studio)) delete given.prompt;
  const fields = from
    ? { ...fieldsOfJob(paramsOfOutput(found(await studio.queue.get(from)), picture)), ...given }
    : restored(saved, given, pipeline, listing);
  const fills = from || fieldsOf(pipeline).some((name) => name in given);
  if (fills && c.req.header("Sec-Fetch-Site") === "same-origin") await remember(c, studio, pipeline, fields, listing);
  return fields;
}

export function tabRoutes(studio: Studio, pipeline: Pipeline): Hono {
  return new Hono()
    .get(`/${pipeline}`, async (c) => {
      const listing = await studio.library.glance();
      const fields = await firstFields(c, studio, pipeline, listing);
      return showTab(c, studio, await formState(studio, fields, {}, pipeline, listing));
    })
    .post(`/${pipeline}`, (c) => submit(c, studio, pipeline))
    .route(`/${pipeline}`, formRoutes(studio, pipeline));
}
