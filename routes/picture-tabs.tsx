// The tabs that start from a picture. Each also takes its pictures, and changes its mask, without starting a job.

import { type Context, Hono } from "hono";
import { editMask, receivePictures } from "../pipelines/intake.ts";
import { pictureFieldsOf, type Pipeline, PIPELINES } from "../pipelines/params.ts";
import type { Studio } from "../pipelines/studio.ts";
import { Editor } from "../views/editor.tsx";
import { readFields } from "./body.ts";
import { formState, withoutStaleDefaults } from "./form.ts";
import { wanted, wantsHtml } from "./reply.ts";
import { refuseAsJson, showTab, tabRoutes } from "./tab.tsx";

async function takePictures(c: Context, studio: Studio, pipeline: Pipeline): Promise<Response> {
  const names = pictureFieldsOf(pipeline);
  const { operation, ...given } = withoutStaleDefaults(await readFields(c, names), await studio.library.list());
  const received = await receivePictures(given, pipeline, studio.pictures);
  const { fields, errors } = names.includes("mask") ? await editMask(received, operation, studio.pictures) : received;
  const refused = Object.keys(errors).length > 0;
  if (!wantsHtml(c)) {
    return refused
      ? refuseAsJson(c, errors)
      : c.json(Object.fromEntries(names.map((name) => [name, fields[name] ?? null])));
  }
  const form = await formState(studio, fields, errors, pipeline);
  const status = refused ? 422 : 200;
  return wanted(c) === "page" ? showTab(c, studio, form, status) : c.html(<Editor form={form} />, status);
}

export function pictureTabRoutes(studio: Studio): Hono {
  const app = new Hono();
  for (const pipeline of PIPELINES.filter((pipeline) => pictureFieldsOf(pipeline).length)) {
    app.route("/", tabRoutes(studio, pipeline))
      .get(`/${pipeline}/pictures`, (c) => c.redirect(`/${pipeline}`))
      .post(`/${pipeline}/pictures`, (c) => takePictures(c, studio, pipeline));
  }
  return app;
}
