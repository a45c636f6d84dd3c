// Other products resize a request's pictures before they diffuse. Easel keeps a source's size, so that happens here.

import type { Image } from "imagescript";
import { EaselError } from "../../lib/errors.ts";
import { decodePicture } from "../../pipelines/image/decode.ts";
import { fitting, scaled, type Size } from "../../pipelines/image/geometry.ts";
import { blankMask, imageFromMask, type Mask } from "../../pipelines/image/mask.ts";
import { extended, resized } from "../../pipelines/image/resample.ts";
import { Upload } from "../../pipelines/request/uploads.ts";
import type { Studio } from "../../studio/studio.ts";
import type { Translation } from "./translation.ts";

/** `pad` repeats the edges. */
export type Fit = "fill" | "cover" | "pad";

/** A file, or base64 with or without a data URL's beginning. An address is never fetched. */
export function bytesOf(value: unknown): Uint8Array {
  if (value instanceof Upload) return value.bytes;
  try {
    return Uint8Array.fromBase64(String(value).replace(/^\s*data:[^,]*,/, ""));
  } catch {
    throw new EaselError("Must be a picture file, or one in base64");
  }
}

/** Undefined when the field is absent. It refuses the request at once if the picture cannot be read. */
export async function takePicture(
  translation: Translation,
  name: string,
  value = translation.take(name),
): Promise<Image | undefined> {
  try {
    return value === undefined ? undefined : await decodePicture(bytesOf(value));
  } catch (error) {
    if (!(error instanceof EaselError)) throw error;
    throw translation.refusal({ [name]: error.message });
  }
}

export async function fitted(picture: Image, size: Size, fit: Fit): Promise<Image> {
  if (fit !== "pad") return resized(picture, size, fit);
  const inner = await resized(picture, scaled(picture, fitting(picture, size)));
  const [across, down] = [size.width - inner.width, size.height - inner.height];
  return extended(inner, {
    left: across >> 1,
    right: across - (across >> 1),
    top: down >> 1,
    bottom: down - (down >> 1),
  });
}

export function maskFromAlpha({ bitmap, width, height }: Image, weigh: (alpha: number) => number): Mask {
  return { width, height, weights: blankMask({ width, height }).weights.map((_, i) => weigh(bitmap[4 * i + 3])) };
}

/** Stores a picture or a mask, and makes it one of Easel's fields. One to upscale keeps its file's settings. */
export async function setPicture(
  { pictures }: Studio,
  translation: Translation,
  [field, origin]: [field: string, origin: string],
  picture: Image | Mask,
  keepsSettings = false,
): Promise<void> {
  translation.check();
  const original = keepsSettings ? bytesOf(translation.take(origin)) : undefined;
  translation.set(
    field,
    await pictures.keep("weights" in picture ? imageFromMask(picture) : picture, original),
    origin,
  );
}

export async function bytesOfOutput({ pictures }: Studio, name: string): Promise<Uint8Array> {
  const path = await pictures.find(name);
  if (path) return Deno.readFile(path);
  throw new EaselError(`The picture ${name} has been removed from the output folder`);
}
