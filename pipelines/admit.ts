// From what a client sent to a job that can be queued. Whatever can be refused is refused here, before it waits.

import { outputSize, settleEnhancement } from "./enhancement.ts";
import type { Size } from "./image/geometry.ts";
import { checkCanvas, receivePictures } from "./intake.ts";
import type { Listing } from "./models/library.ts";
import type { ProbeResult } from "./onnx/platforms.ts";
import { type AnyParams, ENHANCEMENT_FIELDS, type Pipeline } from "./params.ts";
import type { Pictures } from "./pictures.ts";
import { checkRequest, type FieldErrors } from "./request.ts";

export type Admission =
  | { params: AnyParams; size: Size; errors?: undefined }
  /** `fields` names the pictures that were stored, so that a form can keep them. */
  | { fields: Record<string, unknown>; errors: FieldErrors };

const hasAny = (errors: FieldErrors = {}): boolean => Object.keys(errors).length > 0;

export async function admit(
  given: Record<string, unknown>,
  pipeline: Pipeline,
  { listing, probes, pictures }: { listing: Listing; probes: ProbeResult[]; pictures: Pictures },
): Promise<Admission> {
  const { fields, errors: pictureErrors } = await receivePictures(given, pipeline, pictures);
  const checked = checkRequest(fields, listing, probes, pipeline);
  if (checked.errors || hasAny(pictureErrors)) return { fields, errors: { ...checked.errors, ...pictureErrors } };
  const { params } = checked;
  const canvas = await checkCanvas(params, pictures);
  if (hasAny(canvas.errors)) return { fields, errors: canvas.errors };
  if (params.pipeline === "blend") return { params, size: canvas.size };

  const { enhancement, errors = {} } = settleEnhancement(params, listing, canvas.size, pipeline === "upscale");
  if (hasAny(errors)) return { fields, errors };
  if (pipeline === "upscale" && !enhancement.upscaling && !enhancement.faces) {
    return { fields, errors: { upscaling: "Nothing would change: choose an upscaler, or turn on face correction" } };
  }
  const rest = Object.entries(params).filter(([name]) => !ENHANCEMENT_FIELDS.includes(name));
  return {
    params: { ...Object.fromEntries(rest), ...enhancement } as AnyParams,
    size: outputSize(canvas.size, enhancement),
  };
}
