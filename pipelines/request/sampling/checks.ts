// What this machine, or the chosen model, cannot do.

import type { Model } from "../../families/model.ts";
import { PLATFORMS, type ProbeResult, usablePlatforms } from "../../onnx/platforms.ts";
import type { FieldErrors } from "../field.ts";
import type { DiffusionParams, Params } from "../params.ts";

export function platformErrors(params: Pick<Params, "platform">, probes: ProbeResult[]): FieldErrors {
  const errors: FieldErrors = {};
  const usable = usablePlatforms(probes);
  if (params.platform !== "auto" && !usable.includes(params.platform)) {
    const probe = probes.find(({ id }) => id === params.platform);
    const reason = probe && !probe.works ? probe.reason : "Not made for this system";
    errors.platform = `${PLATFORMS[params.platform].label} does not work here (${reason}). Use one of auto, ${
      usable.join(", ")
    }`;
  }
  return errors;
}

export function limitErrors(params: DiffusionParams, model: Model): FieldErrors {
  const errors: FieldErrors = {};
  for (const side of ["width", "height"] as const) {
    const fixed = model.fixedSize?.[side] ?? Infinity;
    if ((params[side] ?? 0) > fixed) {
      errors[side] = `Must be at most ${fixed}, the size that this model was exported for`;
    }
  }
  if (params.scheduler === "lcm" && params.steps > model.config.original_inference_steps) {
    errors.steps = `Must be at most ${model.config.original_inference_steps} with the LCM scheduler; 4 to 8 is usual`;
  }
  return errors;
}
