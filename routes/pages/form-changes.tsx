// The routes of a tab that change its form and start no job.

import { type Context, Hono } from "hono";
import { tidyText } from "../../lib/text.ts";
import type { Infotext } from "../../pipelines/image/infotext.ts";
import { Hashes } from "../../pipelines/models/hash.ts";
import type { Listing } from "../../pipelines/models/library.ts";
import { settingsInFile } from "../../pipelines/request/import/file.ts";
import { settingsInPrompt } from "../../pipelines/request/import/read.ts";
import { pictureFieldsOf, type Pipeline } from "../../pipelines/request/params.ts";
import { tokenCount } from "../../pipelines/request/token-count.ts";
import { Upload } from "../../pipelines/request/uploads.ts";
import type { Studio } from "../../studio/studio.ts";
import { APPLY_FIELD } from "../../views/few-step-offers.tsx";
import { FieldError } from "../../views/fields.tsx";
import { IMPORT_FIELD, PASTED_FIELD } from "../../views/import-form.tsx";
import { at } from "../../views/site.ts";
import { type Fields, readFields } from "../body.ts";
import { clientOf } from "../middleware/client.ts";
import { refuseAsJson, wanted, wantsHtml } from "../reply.ts";
import { filledForm } from "./filled-form.ts";
import { fieldsOfForm, formState, restored, withAdditions, worthSaving } from "./form.ts";
import { showForm } from "./tab-replies.tsx";

export async function remember(
  c: Context,
  { forms }: Studio,
  pipeline: Pipeline,
  fields: Fields,
  listing: Listing,
): Promise<void> {
  await forms.save(clientOf(c), pipeline, worthSaving(fields, pipeline, listing));
}

async function saveForm(c: Context, studio: Studio, pipeline: Pipeline): Promise<Fields> {
  const listing = await studio.library.list();
  const fields = withAdditions(fieldsOfForm(await readFields(c, pictureFieldsOf(pipeline)), listing));
  await remember(c, studio, pipeline, fields, listing);
  return fields;
}

/** The form with these settings in place of its own. */
export async function showFilled(
  c: Context,
  studio: Studio,
  pipeline: Pipeline,
  current: Fields,
  found: Infotext,
  from: "the picture's" | "the pasted",
): Promise<Response> {
  const listing = await studio.library.list();
  const { fields, notes, loaded } = await filledForm(current, found, pipeline, listing, new Hashes(studio));
  if (!wantsHtml(c)) return c.json({ params: loaded, notes });
  await remember(c, studio, pipeline, fields, listing);
  const outcome = Object.keys(loaded).length ? `The form now has ${from} settings` : "It has no settings for this tab";
  return showForm(c, studio, { ...await formState(studio, fields, {}, pipeline), notes: [outcome, ...notes] });
}

async function importSettings(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const { [IMPORT_FIELD]: file, [PASTED_FIELD]: pasted, ...posted } = await readFields(c, [IMPORT_FIELD]);
  const listing = await studio.library.list();
  const kept = restored(
    await studio.forms.get(clientOf(c), pipeline),
    fieldsOfForm(posted, listing),
    pipeline,
    listing,
  );
  if (typeof pasted === "string") {
    const found = settingsInPrompt(pasted);
    const prompt = tidyText(String(kept.prompt ?? "")).replace(tidyText(pasted), "");
    return found ? showFilled(c, studio, pipeline, { ...kept, prompt }, found, "the pasted") : c.body(null, 204);
  }
  const found = file instanceof Upload ? await settingsInFile(file.bytes) : "Needs a picture's file";
  if (typeof found !== "string") return showFilled(c, studio, pipeline, kept, found, "the picture's");
  const errors = { [IMPORT_FIELD]: found };
  if (!wantsHtml(c)) return refuseAsJson(c, errors);
  const form = await formState(studio, kept, errors, pipeline);
  if (wanted(c) === "page") return showForm(c, studio, form);
  const headers = { "HX-Retarget": "#import-help", "HX-Reswap": "innerHTML" };
  return c.html(<FieldError form={form} name={IMPORT_FIELD} />, 422, headers);
}

export function formRoutes(studio: Studio, pipeline: Pipeline): Hono {
  async function reshape(c: Context, fields: Fields): Promise<Response> {
    // The fields that an offer sets are far from its button.
    const notes = APPLY_FIELD in fields ? ["The form now has the few-step settings"] : [];
    return showForm(c, studio, { ...await formState(studio, fields, {}, pipeline), notes });
  }
  return new Hono()
    .get("/settings", (c) => reshape(c, c.req.query()))
    .post("/settings", async (c) => reshape(c, await saveForm(c, studio, pipeline)))
    .post("/draft", async (c) => c.text(await tokenCount(String((await saveForm(c, studio, pipeline)).prompt ?? ""))))
    .get("/import", (c) => c.redirect(at(`/${pipeline}`)))
    .post("/import", (c) => importSettings(c, studio, pipeline));
}
