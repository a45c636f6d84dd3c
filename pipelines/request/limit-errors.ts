// Where a request asks for more than this server's limits allow.

import type { Model } from "../families/model.ts";
import { areaOf, showSize, type Size, wholeOf } from "../image/geometry.ts";
import { DIRECTIONS, picturesOf } from "./comparison/checks.ts";
import type { FieldErrors } from "./field.ts";
import { highresPlan } from "./highres/checks.ts";
import type { Limits } from "./limits.ts";
import type { DiffusionParams } from "./params.ts";
import { frameAround, wholeFrame } from "./working-size.ts";

/** What a source is diffused at, which may be far less than its own size. */
function workingSizes(params: DiffusionParams, model: Model, canvas: Size): Size[] {
  if (!("source" in params)) return [canvas];
  if (params.pipeline !== "inpaint") return [wholeFrame(model, canvas, params).inner];
  if (params.onlyMasked) {
    // The crops around the smallest mask and the largest.
    return [{ width: 1, height: 1 }, canvas].map((mask) => frameAround(model, canvas, params, wholeOf(mask)).inner);
  }
  const { left, right, top, bottom } = params;
  const source = { width: canvas.width - left - right, height: canvas.height - top - bottom };
  return [wholeFrame(model, canvas, params, source).inner];
}

function pixelErrors(params: DiffusionParams, model: Model, canvas: Size, pixels: number): FieldErrors {
  const isPast = (size: Size): boolean => areaOf(size) > pixels;
  const side = Math.floor(Math.sqrt(pixels));
  const excess = (size: Size): string =>
    `Would diffuse at ${showSize(size)}, and this server takes at most ${pixels} pixels, such as ${
      showSize({ width: side, height: side })
    }`;
  const [first, refined] = [workingSizes(params, model, canvas).find(isPast), highresPlan(params)?.sizes.find(isPast)];
  if (first) return { width: `${excess(first)}: give a smaller width and height` };
  return refined ? { highresScale: `${excess(refined)}: lower it, or start smaller` } : {};
}

function stepErrors(params: DiffusionParams, steps: number): FieldErrors {
  const axis = DIRECTIONS.find((direction) => params[direction] === "steps");
  const asked = {
    [axis ? `${axis}Values` : "steps"]: Math.max(...picturesOf(params).map((picture) => picture.steps)),
    highresSteps: "highres" in params && params.highres && params.highresSteps || 0,
  };
  return Object.fromEntries(
    Object.entries(asked).filter(([, count]) => count > steps)
      .map(([field, count]) => [field, `This server takes at most ${steps} steps, not ${count}`]),
  );
}

function promptErrors(params: DiffusionParams, most: number): FieldErrors {
  return Object.fromEntries(
    (["prompt", "negativePrompt"] as const).flatMap((field) => {
      const { length } = [...params[field]];
      return length > most ? [[field, `Has ${length} characters, and this server takes ${most}: shorten it`]] : [];
    }),
  );
}

/** `canvas` is the size of the picture before highres and upscaling. */
export function excessErrors(params: DiffusionParams, model: Model, canvas: Size, limits: Limits): FieldErrors {
  return {
    ...pixelErrors(params, model, canvas, limits.pixels),
    ...stepErrors(params, limits.steps),
    ...promptErrors(params, limits.prompt),
  };
}
