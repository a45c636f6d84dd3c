// The pictures and the mask of img2img as Easel's.

import type { Image } from "imagescript";
import sharp from "sharp";
import { z } from "zod";
import { numberIn, yesOrNo } from "../../../lib/field-types.ts";
import { imageFromMask, type Mask, resizedMask } from "../../../pipelines/image/mask.ts";
import { type Convention, readMask, usualReading } from "../../../pipelines/image/mask-reading.ts";
import { RANGES } from "../../../pipelines/request/params.ts";
import type { Studio } from "../../../studio/studio.ts";
import { type Fit, fitted, maskFromAlpha, setPicture, takePicture } from "../pictures.ts";
import type { Translation } from "../translation.ts";

const OF_MASKS = [
  "mask_blur",
  "inpainting_fill",
  "inpaint_full_res",
  "inpaint_full_res_padding",
  "inpainting_mask_invert",
];
const FITS: Fit[] = ["fill", "cover", "pad", "fill"];
const FILLS = ["gaussian", "fill-edge", "normal", "fill-mask"];

const mode = numberIn({ min: 0, max: 3, whole: true });

/** Clients paint on a clear layer, in any colour and over any share of it. */
const layersArePainted: Convention = (kind, cover) => kind.endsWith("layer") ? "painted" : usualReading(kind, cover);

/** AUTOMATIC1111 takes the alpha over 128. Where most paint is fainter, that would leave nothing of the strokes. */
function strokeThreshold({ bitmap }: Image): number {
  const paint = new Float64Array(256);
  for (let at = 3; at < bitmap.length; at += 4) paint[bitmap[at]] += bitmap[at];
  const usual = paint.indexOf(Math.max(...paint));
  return usual > 128 ? 128 : usual >> 1;
}

function strokesOf(drawn: Image, note?: string): { mask: Mask; note: string } {
  const threshold = strokeThreshold(drawn);
  return {
    mask: maskFromAlpha(drawn, (alpha) => alpha > threshold ? 255 : 0),
    note: `${note}, where its alpha is over ${threshold}`,
  };
}

function markedBy(request: Translation, drawn: Image, source: Image): Mask {
  const { reading, ...read } = readMask(drawn, source, layersArePainted);
  const { mask, note } = reading === "painted" ? strokesOf(drawn, read.note) : read;
  // AUTOMATIC1111 repaints a hole only when told to invert, so a client that inverts one means the hole too.
  const inverts = request.read("inpainting_mask_invert", yesOrNo) && reading !== "erased";
  if (note) request.warn("mask", inverts ? `${note}. That was then inverted` : note);
  return inverts ? { ...mask, weights: mask.weights.map((weight) => 255 - weight) } : mask;
}

async function softMask(request: Translation, drawn: Image, source: Image): Promise<Mask> {
  const mask = await resizedMask(markedBy(request, drawn, source), source);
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
      await fit(imageFromMask(await softMask(request, drawn, source))),
    );
  }
  await setPicture(studio, request, ["source", "init_images"], await fit(source));
  return drawn ? "inpaint" : "img2img";
}
