// The routes of a tab that change its form and start no job.

import { type Context, Hono } from "hono";
import { tokenCount } from "../pipelines/diffusion/token-count.ts";
import { importedFields, infotextOf } from "../pipelines/imported.ts";
import { Upload } from "../pipelines/intake.ts";
import type { Listing } from "../pipelines/models/library.ts";
import { HIGHRES_FIELDS, pictureFieldsOf, type Pipeline } from "../pipelines/params.ts";
import type { Studio } from "../pipelines/studio.ts";
import { FieldError } from "../views/fields.tsx";
import { IMPORT_FIELD } from "../views/import-form.tsx";
import { at } from "../views/site.ts";
import { type Fields, readFields } from "./body.ts";
import { clientOf } from "./client.ts";
import { fieldsOfForm, formState, restored, withAdditions, worthSaving } from "./form.ts";
import { refuseAsJson, wanted, wantsHtml } from "./reply.ts";
import { showForm } from "./tab-replies.tsx";

const NO_SETTINGS =
  "That file holds no settings. Use the PNG as it was made: converting, editing or sharing it often removes them";

/** A picture's settings mention these only if they were used. */
const UNSAID_WHEN_OFF = ["vae", "clipSkip", ...HIGHRES_FIELDS];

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

async function importSettings(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const { [IMPORT_FIELD]: file, ...posted } = await readFields(c, [IMPORT_FIELD]);
  const listing = await studio.library.list();
  const kept = restored(
    await studio.forms.get(clientOf(c), pipeline),
    fieldsOfForm(posted, listing),
    pipeline,
    listing,
  );
  const infotext = file instanceof Upload ? infotextOf(file.bytes) : undefined;
  if (!infotext) {
    const errors = { [IMPORT_FIELD]: file instanceof Upload ? NO_SETTINGS : "Needs a PNG file" };
    if (!wantsHtml(c)) return refuseAsJson(c, errors);
    const form = await formState(studio, kept, errors, pipeline);
    if (wanted(c) === "page") return showForm(c, studio, form);
    const headers = { "HX-Retarget": "#import-help", "HX-Reswap": "innerHTML" };
    return c.html(<FieldError form={form} name={IMPORT_FIELD} />, 422, headers);
  }
  const { fields, notes } = importedFields(infotext, listing, pipeline);
  if (!wantsHtml(c)) return c.json({ params: fields, notes });
  if ("steps" in fields) { for (const name of UNSAID_WHEN_OFF) delete kept[name]; }
  await remember(c, studio, pipeline, { ...kept, ...fields }, listing);
  const form = await formState(studio, { ...kept, ...fields }, {}, pipeline);
  const outcome = Object.keys(fields).length
    ? "The form now has the picture's settings"
    : "It has no settings for this tab";
  return showForm(c, studio, { ...form, notes: [outcome, ...notes] });
}

export function formRoutes(studio: Studio, pipeline: Pipeline): Hono {
  const reshape = async (c: Context, fields: Fields): Promise<Response> =>
    showForm(c, studio, await formState(studio, fields, {}, pipeline));
  return new Hono()
    .get("/settings", (c) => reshape(c, c.req.query()))
    .post("/settings", async (c) => reshape(c, await saveForm(c, studio, pipeline)))
    .post("/draft", async (c) => c.text(await tokenCount(String((await saveForm(c, studio, pipeline)).prompt ?? ""))))
    .get("/import", (c) => c.redirect(at(`/${pipeline}`)))
    .post("/import", (c) => importSettings(c, studio, pipeline));
}
