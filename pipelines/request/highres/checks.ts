// Checks a request's highres fields, fills in what was left open, and works out the sizes that follow from them.

import type { Model } from "../../families/model.ts";
import { fitting, showSize, type Size, sizeOf } from "../../image/geometry.ts";
import type { Caption } from "../../image/infotext.ts";
import { findModel, type Listing } from "../../models/library.ts";
import { unknownModel } from "../check-fields.ts";
import { BILINEAR, defaultUpscaler, LANCZOS, outputSize } from "../enhancement/checks.ts";
import { type FieldErrors, settingsOf, valuesIn } from "../field.ts";
import { type AnyParams, type ParamsOf, RANGES } from "../params.ts";
import { HIGHRES, type Highres, HIGHRES_DEFAULTS } from "./fields.ts";

/** onnx-web's word for the upscaler that `upscaling` names. */
export const BY_UPSCALER = "upscale";

export interface HighresPlan {
  /** What the picture is enlarged to and refined at, in turn. */
  sizes: Size[];
  steps: number;
  strength: number;
  method: string;
}

/** Undefined for a request without highres. */
export function highresPlan(params: AnyParams): HighresPlan | undefined {
  if (!("highres" in params && params.highres)) return;
  const { highresScale, highresIterations, highresStrength, highresMethod } = { ...HIGHRES_DEFAULTS, ...params };
  return {
    sizes: Array.from(
      { length: highresIterations },
      (_, i) => outputSize(params, { outscale: highresScale ** (i + 1) }),
    ),
    steps: params.highresSteps || params.steps,
    strength: highresStrength,
    method: highresMethod,
  };
}

/** The form and the API give the same reasons. */
export function whyNoHighres({ encoder }: Model): string | undefined {
  if ("missing" in encoder) return `Needs a model that can read pictures. ${encoder.missing}`;
}

function sizeErrors(params: ParamsOf<"txt2img">, { sizes }: HighresPlan, { fixedSize }: Model): FieldErrors {
  const [final, limit] = [sizes[sizes.length - 1], fixedSize ?? { width: RANGES.width.max, height: RANGES.height.max }];
  if (fitting(final, limit) >= 1) return {};
  const excess = `Would refine at ${showSize(final)}, and`;
  if (fixedSize) {
    return { highres: `${excess} this model was exported for ${showSize(limit)}: turn it off, and upscale instead` };
  }
  const largest = Math.floor(100 * fitting(sizeOf(params), limit) ** (1 / sizes.length) + 1e-6) / 100;
  const ways = [largest > 1 && `use at most ${largest}`, sizes.length > 1 && "use fewer rounds", "start smaller"];
  return { highresScale: `${excess} a side can be at most ${limit.width}: ${ways.filter(Boolean).join(", or ")}` };
}

function methodNamed(name: string, { upscaling }: ParamsOf<"txt2img">, listing: Listing): string | undefined {
  const ids = listing.upscalers.map(({ id }) => id);
  if (ids.includes(name)) return name;
  const word = name.trim().toLowerCase();
  if (word === BY_UPSCALER) return ids.find((id) => id === upscaling) ?? defaultUpscaler(listing);
  return [LANCZOS, BILINEAR].find((method) => method === word);
}

/** Gives only the fields that take effect. Steps that were left open stay so, to follow those of each cell of a grid. */
export function settleHighres(
  params: AnyParams,
  listing: Listing,
): { highres: Highres; errors: FieldErrors } {
  const plan = highresPlan(params);
  if (!plan || !("highres" in params)) return { highres: {}, errors: {} };
  const { highresSteps, ...given } = valuesIn(HIGHRES, params) as Highres;
  const model = findModel(listing.models, params.model, listing);
  const [highresMethod, unfit] = [methodNamed(plan.method, params, listing), whyNoHighres(model)];
  const methods = [LANCZOS, BILINEAR, BY_UPSCALER, ...listing.upscalers.map(({ id }) => id)];
  return {
    highres: { highres: true, ...HIGHRES_DEFAULTS, ...given, highresMethod, ...(highresSteps ? { highresSteps } : {}) },
    errors: {
      ...sizeErrors(params, plan, model),
      ...(unfit && { highres: unfit }),
      ...(!highresMethod && { highresMethod: unknownModel(plan.method, methods, listing) }),
    },
  };
}

/** For a PNG's text. `steps` are written in place of the plan's. */
export function highresSettings(params: AnyParams, steps?: number): Caption["settings"] {
  const plan = highresPlan(params);
  if (!plan) return {};
  return settingsOf(HIGHRES, params, {
    highresStrength: plan.strength,
    highresScale: { ...HIGHRES_DEFAULTS, ...params }.highresScale,
    highresSteps: steps ?? plan.steps,
    highresMethod: plan.method === LANCZOS ? "Lanczos" : plan.method,
    highresIterations: plan.sizes.length > 1 ? plan.sizes.length : undefined,
  });
}

/** The factor for AUTOMATIC1111's way of asking, by a size in which a side of 0 is left open. It cannot crop. */
export function scaleToReach(size: Size, { width, height }: Size): number | undefined {
  const scale = Math.max(width / size.width, height / size.height);
  const reached = outputSize(size, { outscale: scale });
  if ((!width || width === reached.width) && (!height || height === reached.height)) return scale;
}
