// The fields of txt2img and img2img as Easel's.

import type { Image } from "imagescript";
import sharp from "sharp";
import { z } from "zod";
import { addonErrors } from "../../../pipelines/addons/choose.ts";
import { samplerNamed, spacingNamed } from "../../../pipelines/diffusion/sampler-names.ts";
import { SCHEDULERS } from "../../../pipelines/diffusion/schedulers.ts";
import { numberIn, quote, yesOrNo } from "../../../pipelines/field-types.ts";
import { isOpaque } from "../../../pipelines/image/composite.ts";
import { imageFromMask, type Mask, maskFromImage, resizedMask } from "../../../pipelines/image/mask.ts";
import type { Model } from "../../../pipelines/models/describe.ts";
import { findModel, type Listing } from "../../../pipelines/models/library.ts";
import { defaultParams, RANGES } from "../../../pipelines/params.ts";
import type { Studio } from "../../../pipelines/studio.ts";
import { type Fit, fitted, maskFromAlpha, setPicture, takePicture } from "../pictures.ts";
import { Translation } from "../translation.ts";
import { CLIP_SKIP, type Options, overlaid } from "./options.ts";

/** The values at which a feature that Easel lacks is off. */
const OFF = {
  tiling: [false, 0],
  styles: [],
  subseed_strength: [0],
  seed_resize_from_h: [0, -1],
  seed_resize_from_w: [0, -1],
  s_churn: [0],
  s_noise: [1],
  s_min_uncond: [0],
  initial_noise_multiplier: [1],
  refiner_checkpoint: ["None"],
  script_name: ["None"],
  infotext: [],
  firstpass_image: [],
  latent_mask: [],
};
/** They belong to a feature that may be off, or do not change the picture. */
const HARMLESS =
  /^(hr_|firstphase_|do_not_save_)|^(subseed|s_tmin|s_tmax|refiner_switch_at|script_args|image_cfg_scale|save_images|send_images|include_init_images|override_settings_restore_afterwards|comments|force_task_id|url|auth)$/;
const OF_MASKS = [
  "mask_blur",
  "inpainting_fill",
  "inpaint_full_res",
  "inpaint_full_res_padding",
  "inpainting_mask_invert",
];
const ADD_NOISE = ["euler-a", "k-dpm-2-a", "dpm-sde"];
const FITS: Fit[] = ["fill", "cover", "pad", "fill"];
const FILLS = ["gaussian", "fill-edge", "normal", "fill-mask"];

const mode = numberIn({ min: 0, max: 3, whole: true });
const object = z.record(z.string(), z.unknown(), "Must be an object");

function sampling(request: Translation, usual?: string): void {
  const field = request.take("sampler_name") === undefined ? "sampler_index" : "sampler_name";
  request.ignore("sampler_index");
  const name = request.take(field)?.toString();
  const nearest = name?.replace(/(?<=2S) a\b/i, "");
  const sampler = nearest === undefined ? undefined : samplerNamed(nearest);
  if (nearest !== name) request.warn(field, "DPM++ 2S was used, which adds no noise");
  if (name && !sampler) {
    const names = Object.values(SCHEDULERS).map(({ label }) => label);
    request.refuse(field, `Must be one of ${names.join(", ")}, not ${quote(name)}`);
  }
  const schedule = String(request.take("scheduler") ?? "Automatic");
  const spacing = spacingNamed(schedule, sampler?.scheduler);
  if (!spacing) {
    request.refuse("scheduler", `Must be Automatic, Uniform, Karras or Align Your Steps, not ${quote(schedule)}`);
  }
  request.set("scheduler", sampler?.scheduler, field);
  request.set("spacing", sampler?.spacing ?? (sampler || spacing !== "model" ? spacing : undefined), "scheduler");
  const scheduler = sampler?.scheduler ?? usual ?? "";
  if (scheduler === "ddim") request.warnUnless("eta", [0], "Easel's DDIM adds no noise");
  else if (ADD_NOISE.includes(scheduler)) request.only({ eta: [1] });
  else request.ignore("eta");
}

/** An extension is off when its first argument is false, or none of its units is enabled. */
function refuseExtensions(request: Translation): void {
  const isOff = z.object({
    args: z.tuple([z.literal(false)], z.unknown()).or(z.array(z.object({ enabled: z.literal(false) }))),
  });
  const on = Object.entries(request.read("alwayson_scripts", object) ?? {}).find(([, it]) =>
    !isOff.safeParse(it).success
  );
  if (on) request.refuse("alwayson_scripts", `Easel has no extensions, such as ${quote(on[0])}: leave it out`);
}

/** Clients send the same CLIP skip whatever the model, so one that it cannot do is no reason to refuse. */
function skipping(request: Translation, clipSkip: number, model: Model, listing: Listing): void {
  const why = addonErrors({ ...defaultParams(model), clipSkip }, model, listing).clipSkip;
  if (why) request.warn("CLIP_stop_at_last_layers", `${clipSkip} had no effect. ${why}`);
  else request.set("clipSkip", clipSkip, "CLIP_stop_at_last_layers");
}

/** What is left out takes the model's default, and not AUTOMATIC1111's, which would spoil a few-step model. */
export function translateShared(request: Translation, listing: Listing, chosen: Options | string): void {
  const options = typeof chosen === "string" ? { model: chosen, vae: "", clipSkip: 1 } : chosen;
  request.copy({ prompt: "prompt", negative_prompt: "negativePrompt", seed: "seed", steps: "steps", cfg_scale: "cfg" });
  request.copy({ width: "width", height: "height", restore_faces: "faces", speed: "speed" });
  const [size = 1, rounds = 1] = ["batch_size", "n_iter"].map((name) => request.read(name, numberIn(RANGES.batch)));
  request.set("batch", size * rounds, "batch_size × n_iter");
  request.only(OFF);
  refuseExtensions(request);
  request.ignore(...request.unread.filter((name) => HARMLESS.test(name)));

  const overrides = new Translation(request.read("override_settings", object) ?? {});
  const asked = request.read("clip_skip", CLIP_SKIP) ?? 1;
  const { model: id, vae, clipSkip } = overlaid(
    overrides,
    asked > 1 ? { ...options, clipSkip: asked } : options,
    listing,
  );
  const model = findModel(listing.models, id, listing);
  request.set("model", id, "sd_model_checkpoint");
  request.set("vae", vae, "sd_vae");
  if (clipSkip > 1) skipping(request, clipSkip, model, listing);
  overrides.warnOfUnread();
  overrides.check();
  request.warnings.push(...overrides.warnings);
  sampling(request, model.defaults.scheduler);
}

async function readMask(request: Translation, drawn: Image, source: Image): Promise<Mask> {
  const plain = isOpaque(drawn) ? maskFromImage(drawn) : maskFromAlpha(drawn, (alpha) => alpha > 128 ? 255 : 0);
  if (request.read("inpainting_mask_invert", yesOrNo)) plain.weights = plain.weights.map((weight) => 255 - weight);
  const mask = await resizedMask(plain, source);
  const sigma = request.read("mask_blur", numberIn({ min: 0, max: 256, whole: true })) ?? 4;
  if (sigma === 0) return mask;
  const soft = await sharp(mask.weights, { raw: { width: mask.width, height: mask.height, channels: 1 } })
    .blur({ sigma, precision: "float", minAmplitude: 0.01 }).toColourspace("b-w").raw().toBuffer();
  // Doubled, so that the softness lies outside what was painted.
  return { ...mask, weights: Uint8Array.from(soft, (weight) => Math.min(2 * weight, 255)) };
}

function inpainting(request: Translation, strength: number): void {
  request.set("onlyMasked", request.read("inpaint_full_res", yesOrNo) ?? true);
  request.warnUnless("inpaint_full_res_padding", [0], "Easel chooses the context around a mask");
  const fill = request.read("inpainting_fill", mode) ?? 0;
  if (strength === 1) return;
  if (fill === 0) {
    request.warn("inpainting_fill", "Painting started from the masked area blurred, not from its surroundings");
  }
  Object.assign(request.fields, { noise: FILLS[fill], fillColor: fill === 3 ? "grey" : "white" });
}

/** The output has the request's size, unless only the masked area is painted or no size is given. */
export async function translatePictures(studio: Studio, request: Translation): Promise<"img2img" | "inpaint"> {
  request.only({ enable_hr: [false, 0] });
  const sources = request.read("init_images", z.array(z.string(), "Must be a list of pictures in base64"));
  const source = sources?.length === 1 ? await takePicture(request, "init_images", sources[0]) : undefined;
  if (!source) throw request.refusal({ init_images: "Must hold one picture" });
  const strength = request.read("denoising_strength", numberIn(RANGES.strength)) ?? 0.75;
  request.set("strength", strength);
  const drawn = await takePicture(request, "mask");
  if (drawn) inpainting(request, strength);
  else request.ignore(...OF_MASKS);

  const resizeMode = request.read("resize_mode", mode) ?? 0;
  if (resizeMode === 3) request.warn("resize_mode", "The picture was stretched, and not its latent");
  const [width = source.width, height = source.height] = (["width", "height"] as const)
    .map((side) => request.read(side, numberIn(RANGES[side])));
  const fit = (picture: Image): Promise<Image> | Image =>
    request.fields.onlyMasked ? picture : fitted(picture, { width, height }, FITS[resizeMode]);
  if (drawn) {
    await setPicture(
      studio,
      request,
      ["mask", "mask"],
      await fit(imageFromMask(await readMask(request, drawn, source))),
    );
  }
  await setPicture(studio, request, ["source", "init_images"], await fit(source));
  return drawn ? "inpaint" : "img2img";
}
