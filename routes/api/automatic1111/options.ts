// AUTOMATIC1111 has one set of options for everybody. Here each caller has its own, and a browser has none of them.

import { hash } from "node:crypto";
import type { Context } from "hono";
import { quote } from "../../../pipelines/field-types.ts";
import { defaultModel, type Listing } from "../../../pipelines/models/library.ts";
import { unknownModel } from "../../../pipelines/request.ts";
import type { Studio } from "../../../pipelines/studio.ts";
import { readFields } from "../../body.ts";
import { Translation } from "../translation.ts";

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

/** The options that change pictures. The rest are about files, memory and the web page. */
const OF_PICTURES =
  /^(sd_(?!.*(cache|limit|keep))|s_|eta_|sigma_|rho|uni_pc|token_merging|tiling|face_restoration|code_former|randn|(enable_)?emphasis|initial_noise|inpainting_|img2img_|always_discard|use_old|pad_cond|comma_padding|upscaler_for|sgm_|hypertile_enable|CLIP_)/;
/** For those whose effect is on by default, the value that asks for what Easel does. */
const AS_EASEL = new Map<string, unknown>([
  ["CLIP_stop_at_last_layers", 1],
  ["emphasis", "Original"],
  ["enable_emphasis", true],
  ["comma_padding_backtrack", 20],
  ["eta_ancestral", 1],
  ["s_noise", 1],
  ["initial_noise_multiplier", 1],
  ["inpainting_mask_weight", 1],
]);

/** The reply is null, so it has no room for a warning. */
export async function setOptions(c: Context, studio: Studio): Promise<Response> {
  const options = new Translation(await readFields(c));
  const model = readOptions(options, await studio.library.list());
  for (const name of options.unread.filter((name) => OF_PICTURES.test(name))) {
    options.only({ [name]: AS_EASEL.has(name) ? [AS_EASEL.get(name)] : [0, "None"] });
  }
  options.check();
  if (options.unread.length) studio.log(`These options had no effect: ${quote(options.unread)}`);
  if (model) studio.forms.save(callerOf(c), "txt2img", { model });
  return c.json(null);
}
