// AUTOMATIC1111 has one set of options for everybody. Here each caller has its own, and a browser has none of them.

import { hash } from "node:crypto";
import type { Context } from "hono";
import { defaultModel, type Listing } from "../../../pipelines/models/library.ts";
import { unknownModel } from "../../../pipelines/request.ts";
import type { Studio } from "../../../pipelines/studio.ts";
import type { Translation } from "../translation.ts";

/** The protocol has no sessions, so a caller is its address and its user name, if it sends one. */
export function callerOf(c: Context): string {
  const address: string | undefined = c.env?.remoteAddr?.hostname;
  return `api:${hash("sha256", JSON.stringify([address, c.req.header("Authorization") ?? ""]))}`;
}

export const FIXED_OPTIONS = { sd_vae: "Automatic", CLIP_stop_at_last_layers: 1, samples_format: "png" };
export const NO_CLIP_SKIP = "Easel always uses the text encoder's last layer";

export function chosenModel(c: Context, { forms }: Studio, listing: Listing): string {
  const { model } = forms.get(callerOf(c), "txt2img");
  return listing.models.some(({ id }) => id === model) ? model : defaultModel(listing).id;
}

/** Reads options or a request's overrides, and gives the model that they name. */
export function readOptions(options: Translation, listing: Listing): string | undefined {
  options.only({ sd_vae: ["Automatic", "None"], forge_additional_modules: [], samples_format: ["png"] });
  const title = options.take("sd_model_checkpoint");
  if (title === undefined) return;
  const ids = listing.models.map(({ id }) => id);
  const bare = String(title).replace(/ \[[0-9a-f]+\]$/i, "").replace(/\.(safetensors|ckpt)$/, "");
  const model = [title, bare].map(String).find((name) => ids.includes(name));
  if (!model) options.refuse("sd_model_checkpoint", unknownModel(title, ids, listing));
  return model;
}
