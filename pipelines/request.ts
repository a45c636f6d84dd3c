import type { Model } from "./models/describe.ts";
import { defaultModel, type Listing } from "./models/library.ts";
import { PLATFORMS, type ProbeResult, usablePlatforms } from "./onnx/platforms.ts";
import { defaultParams, FIELDS, type Params, paramsSchema, quote } from "./params.ts";

/** What is wrong, by field name. */
export type FieldErrors = Record<string, string>;

export type Checked = { params: Params; errors?: undefined } | { errors: FieldErrors };

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === "string" && value.trim() === "");
}

function modelError(id: unknown, listing: Listing): string {
  const broken = listing.unusable.find((entry) => entry.id === id);
  if (broken) return `Cannot use ${quote(id)}. ${broken.reason}`;
  return `Must be one of ${listing.models.map((model) => model.id).join(", ")}, not ${quote(id)}`;
}

function limitErrors(params: Params, model: Model, probes: ProbeResult[]): FieldErrors {
  const errors: FieldErrors = {};
  const usable = usablePlatforms(probes);
  if (params.platform !== "auto" && !usable.includes(params.platform)) {
    const probe = probes.find(({ id }) => id === params.platform);
    const reason = probe && !probe.works ? probe.reason : "Not made for this system";
    errors.platform = `${PLATFORMS[params.platform].label} does not work here (${reason}). Use one of auto, ${
      usable.join(", ")
    }`;
  }
  for (const side of ["width", "height"] as const) {
    const fixed = model.fixedSize?.[side] ?? Infinity;
    if (params[side] > fixed) errors[side] = `Must be at most ${fixed}, the size that this model was exported for`;
  }
  if (params.scheduler === "lcm" && params.steps > model.config.original_inference_steps) {
    errors.steps = `Must be at most ${model.config.original_inference_steps} with the LCM scheduler; 4 to 8 is usual`;
  }
  return errors;
}

/** Fills blank fields with the model's defaults, and checks every field against this machine's models and platforms. */
export function checkRequest(input: Record<string, unknown>, listing: Listing, probes: ProbeResult[]): Checked {
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => !isBlank(value)));
  const chosen = "model" in given ? listing.models.find(({ id }) => id === given.model) : defaultModel(listing);
  const model = chosen ?? defaultModel(listing);
  const parsed = paramsSchema.safeParse({ ...defaultParams(model), ...given });
  const errors: FieldErrors = {
    ...Object.fromEntries(
      Object.keys(input).filter((name) => !Object.hasOwn(paramsSchema.shape, name))
        .map((name) => [name, `Is not a field. The fields are ${FIELDS.join(", ")}`]),
    ),
    ...Object.fromEntries(parsed.error?.issues.map(({ path, message }) => [path[0], message]) ?? []),
    ...(!chosen && { model: modelError(given.model, listing) }),
    ...(chosen && parsed.success && limitErrors(parsed.data, model, probes)),
  };
  return parsed.success && Object.keys(errors).length === 0 ? { params: parsed.data } : { errors };
}
