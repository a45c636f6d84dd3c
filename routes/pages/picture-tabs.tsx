// The tabs that start from a picture. Each also takes its pictures, and changes its mask, without starting a job.

import { type Context, Hono } from "hono";
import { withoutBlanks } from "../../pipelines/request/check-fields.ts";
import { infotextOf } from "../../pipelines/request/import/fields.ts";
import { withMaskedArea } from "../../pipelines/request/inpainting/masked-area.ts";
import { pictureFieldsOf, type Pipeline, PIPELINES } from "../../pipelines/request/params.ts";
import { editMask, receivePictures, Upload } from "../../pipelines/request/uploads.ts";
import type { Studio } from "../../studio/studio.ts";
import { Editor } from "../../views/editor.tsx";
import { tabAt } from "../../views/picture.ts";
import { at } from "../../views/site.ts";
import { readFields } from "../body.ts";
import { refuseAsJson, wanted, wantsHtml } from "../reply.ts";
import { fieldsOfForm, formState } from "./form.ts";
import { remember } from "./form-changes.tsx";
import { showMask } from "./mask.ts";
import { tabRoutes } from "./tab.tsx";
import { showTab } from "./tab-replies.tsx";

/** A generated source brings its prompts. Its other settings were for making it, and not for changing it. */
function promptsIn(source: unknown): Record<string, string> | undefined {
  const infotext = source instanceof Upload ? infotextOf(source.bytes) : undefined;
  return infotext && { prompt: infotext.prompt, negativePrompt: infotext.negativePrompt };
}

async function takePictures(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const names = pictureFieldsOf(pipeline);
  const listing = await studio.library.list();
  const { operation, ...given } = fieldsOfForm(await readFields(c, names), listing);
  const received = await receivePictures(given, pipeline, studio.pictures);
  const { fields, errors } = names.includes("mask") ? await editMask(received, operation, studio.pictures) : received;
  const refused = Object.keys(errors).length > 0;
  if (!wantsHtml(c)) {
    return refused
      ? refuseAsJson(c, errors)
      : c.json(Object.fromEntries(names.map((name) => [name, fields[name] ?? null])));
  }
  const status = refused ? 422 : 200;
  const prompts = promptsIn(given.source);
  if (wanted(c) === "fragment") {
    return c.html(<Editor form={await formState(studio, fields, errors, pipeline)} prompts={prompts} />, status);
  }
  const settled = pipeline === "inpaint" ? await withMaskedArea(fields, listing, studio.pictures) : fields;
  const filled = { ...prompts, ...withoutBlanks(settled) };
  await remember(c, studio, pipeline, filled, listing);
  const form = await formState(studio, filled, errors, pipeline);
  // With its pictures in the address, the page outlasts a press on a button of the history.
  return refused ? showTab(c, studio, form, status) : c.redirect(at(tabAt(form)), 303);
}

export function pictureTabRoutes(studio: Studio): Hono {
  const app = new Hono();
  for (const pipeline of PIPELINES.filter((pipeline) => pictureFieldsOf(pipeline).length)) {
    app.route("/", tabRoutes(studio, pipeline))
      .get(`/${pipeline}/pictures`, (c) => c.redirect(at(`/${pipeline}`)))
      .post(`/${pipeline}/pictures`, (c) => takePictures(c, studio, pipeline));
    if (pictureFieldsOf(pipeline).includes("mask")) app.get(`/${pipeline}/mask`, (c) => showMask(c, studio));
  }
  return app;
}
