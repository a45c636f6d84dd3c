// Checks a request's upscaling and face fields against the installed models, and fills in what was left open.

import { EaselError } from "../../../lib/errors.ts";
import { isTooLarge, SIZE_LIMIT } from "../../image/decode.ts";
import { showSize, type Size } from "../../image/geometry.ts";
import type { Enhancer, TinyDecoder, Upscaler } from "../../models/describe-enhancer.ts";
import { tinyDecoderFor } from "../../models/describe-tiny-autoencoder.ts";
import { findModel, type Listing } from "../../models/library.ts";
import { unknownModel } from "../check-fields.ts";
import type { FieldErrors } from "../field.ts";
import type { Highres } from "../highres/fields.ts";
import { type Params, RANGES } from "../params.ts";
import { type Enhancement, ENHANCEMENT_DEFAULTS } from "./fields.ts";

export const NO_UPSCALER = "none";
export const LANCZOS = "lanczos";
export const BILINEAR = "bilinear";

/** The models that a request names. */
export interface Chosen {
  upscaler?: Upscaler;
  highresUpscaler?: Upscaler;
  restorer?: Enhancer;
  detector?: Enhancer;
  /** For the picture itself. */
  tinyDecoder?: TinyDecoder;
  previewDecoder?: TinyDecoder;
}

export function defaultUpscaler({ upscalers }: Listing): string {
  const enlarging = upscalers.filter(({ scale }) => scale > 1);
  const installed = enlarging.filter(({ starter }) => !starter);
  // Models for drawings flatten photos.
  return (installed.find(({ id }) => !/anime/i.test(id)) ?? installed[0] ?? enlarging[0])?.id ?? LANCZOS;
}

/** AUTOMATIC1111's names for the catalogue's upscalers. */
export const UPSCALER_IDS = new Map([
  ["R-ESRGAN 4x+", "realesrgan-x4plus"],
  ["R-ESRGAN 2x+", "realesrgan-x2plus"],
  ["R-ESRGAN 4x+ Anime6B", "realesrgan-x4plus-anime"],
  ["R-ESRGAN General 4xV3", "realesr-general-x4v3"],
]);

/** The form and the API give the same reasons. */
export function whyNoDenoise(upscaler?: Upscaler): string | undefined {
  if (!upscaler?.twin) return "Needs an upscaler with a denoise twin, such as realesr-general-x4v3";
}

export function whyNoFaces({ restorers, detectors }: Listing): { reason: string; offer: string } | undefined {
  if (restorers.length === 0) return { reason: "Needs a face model, such as GFPGAN", offer: "gfpgan-1.4" };
  if (detectors.length === 0) return { reason: "Needs the YuNet face detector", offer: "yunet" };
}

export function outputSize({ width, height }: Size, { outscale = 1 }: Enhancement): Size {
  // 100 × 1.15 is just under 115 in floating point.
  const times = (side: number): number => Math.max(Math.floor(side * outscale + 1e-6), 1);
  return { width: times(width), height: times(height) };
}

/** In tenths. */
function largestOutscale(size: Size): number {
  let tenths = 10 * RANGES.outscale.max;
  while (tenths > 10 && isTooLarge(outputSize(size, { outscale: tenths / 10 }))) tenths--;
  return tenths / 10;
}

type Settled = { enhancement: Enhancement; errors?: FieldErrors };

function settleUpscaling(given: Enhancement, listing: Listing, size: Size, byDefault: boolean): Settled {
  // The model sets its own scale, so onnx-web's `scale` can only say how large the output should be.
  const asked = given.outscale ?? given.scale;
  const resizes = asked !== undefined && asked !== 1;
  const named = given.upscaling ?? (byDefault || resizes ? defaultUpscaler(listing) : NO_UPSCALER);
  const word = named.trim().toLowerCase();
  if (word === NO_UPSCALER && !resizes) {
    return { enhancement: {}, errors: given.denoise === undefined ? {} : { denoise: whyNoDenoise() ?? "" } };
  }
  const plain = word === NO_UPSCALER || word === LANCZOS;
  const upscaler = plain ? undefined : listing.upscalers.find(({ id }) => id === named);
  if (!plain && !upscaler) {
    const choices = [NO_UPSCALER, LANCZOS, ...listing.upscalers.map(({ id }) => id)];
    return { enhancement: {}, errors: { upscaling: unknownModel(named, choices, listing) } };
  }

  const largest = largestOutscale(size);
  const outscale = asked ?? Math.min(upscaler?.scale ?? ENHANCEMENT_DEFAULTS.lanczosScale, largest);
  const output = outputSize(size, { outscale });
  const noDenoise = whyNoDenoise(upscaler);
  const denoise = given.denoise ?? ENHANCEMENT_DEFAULTS.denoise;
  return {
    enhancement: { upscaling: upscaler?.id ?? LANCZOS, outscale, ...(!noDenoise && { denoise }) },
    errors: {
      ...(noDenoise && given.denoise !== undefined && { denoise: noDenoise }),
      ...(isTooLarge(output) &&
        { outscale: `Would give ${showSize(output)}, and the limit is ${SIZE_LIMIT}: use at most ${largest}` }),
    },
  };
}

function settleFaces(given: Enhancement, listing: Listing): Settled {
  if (!given.faces) return { enhancement: {} };
  const ids = listing.restorers.map(({ id }) => id);
  const { correction = ids[0], faceStrength = ENHANCEMENT_DEFAULTS.faceStrength } = given;
  const lack = whyNoFaces(listing);
  return {
    enhancement: { faces: true, correction, faceStrength },
    errors: lack
      ? { faces: `${lack.reason}: download ${lack.offer} on the Models page` }
      : ids.includes(correction)
      ? {}
      : { correction: unknownModel(correction, ids, listing) },
  };
}

/** Gives only the fields that take effect. `size` is the picture's before this stage. */
export function settleEnhancement(
  given: Enhancement,
  listing: Listing,
  size: Size,
  upscalesByDefault: boolean,
): Settled {
  const [upscaling, faces] = [settleUpscaling(given, listing, size, upscalesByDefault), settleFaces(given, listing)];
  return {
    enhancement: { ...upscaling.enhancement, ...faces.enhancement },
    errors: { ...upscaling.errors, ...faces.errors },
  };
}

/** Throws the reason when a model has gone, or has become unusable, since the request was checked. */
export function chosenModels(
  params: Enhancement & Highres & Partial<Pick<Params, "speed" | "model">>,
  listing: Listing,
): Chosen {
  const { upscaling, denoise, correction, speed, highresMethod } = params;
  const upscaler = upscaling && upscaling !== LANCZOS ? findModel(listing.upscalers, upscaling, listing) : undefined;
  const highres = highresMethod && ![LANCZOS, BILINEAR].includes(highresMethod) &&
    { highresUpscaler: findModel(listing.upscalers, highresMethod, listing) };
  if (denoise !== undefined && !upscaler?.twin) {
    throw new EaselError(`The denoise twin of "${upscaling}" is no longer in the models folder: put it back`);
  }
  const faces = correction &&
    { restorer: findModel(listing.restorers, correction, listing), detector: listing.detectors[0] };
  const model = params.model === undefined ? undefined : listing.models.find(({ id }) => id === params.model);
  const previewDecoder = model && tinyDecoderFor(model, listing.tinyAutoencoders);
  const quick = speed === "fast" && { tinyDecoder: model ? previewDecoder : listing.tinyDecoders[0] };
  return { upscaler, ...highres, ...faces, ...quick, ...(previewDecoder && { previewDecoder }) };
}
