import { join } from "node:path";
import { importedFields } from "../../pipelines/request/import/fields.ts";
import { settingsInTexts } from "../../pipelines/request/import/read.ts";
import { REFERENCE } from "./fixtures.ts";

export const LISTING = {
  models: [{ id: "harbour", encoder: {} }],
  vaes: [{ id: "salt-vae" }],
  upscalers: [{ id: "realesrgan-x4plus" }],
  restorers: [],
};

export const settingsPath = (name) => join(REFERENCE, "settings", name);
export const settingsFile = (name) => Deno.readFileSync(settingsPath(name));

/** What a picture with these texts loads. An object stands for its JSON. */
export function loaded(texts, tab = "txt2img") {
  const entries = Object.entries(texts).map(([key, it]) => [key, typeof it === "string" ? it : JSON.stringify(it)]);
  const found = settingsInTexts(new Map(entries));
  return found && importedFields(found.infotext, LISTING, tab);
}

export const leftOut = ({ notes }) => notes.find((note) => note.startsWith("Left out"))?.replace(/^[^:]*: /, "");

export const only = ({ fields }, ...names) => names.map((name) => fields[name]);
