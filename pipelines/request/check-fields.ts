import type { ZodError } from "zod";
import { quote } from "../../lib/field-types.ts";
import { addonErrors } from "../addons/choose-addons.ts";
import { samplerNamed } from "../diffusion/sampler-names.ts";
import type { Model } from "../families/model.ts";
import { whyUnfit } from "../models/abilities.ts";
import { defaultModel, type Listing } from "../models/library.ts";
import type { ProbeResult } from "../onnx/platforms.ts";
import type { FieldErrors } from "./field.ts";
import { type AnyParams, defaultsFor, diffuses, fieldsOf, type Params, type Pipeline, SCHEMAS } from "./params.ts";
import { limitErrors, platformErrors } from "./sampling/checks.ts";

export type Checked<P = Params> = { params: P; errors?: undefined } | { errors: FieldErrors };

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === "string" && value.trim() === "");
}

export function withoutBlanks(fields: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isBlank(value)));
}

export function errorsOf(error?: ZodError): FieldErrors {
  return Object.fromEntries(error?.issues.map(({ path, message }) => [path[0], message]) ?? []);
}

export function unknownModel(id: unknown, choices: string[], listing: Listing): string {
  const broken = listing.unusable.find((entry) => entry.id === id);
  if (broken) return `Cannot use ${quote(id)}. ${broken.reason}`;
  return `Must be one of ${choices.join(", ")}, not ${quote(id)}`;
}

function chooseModel(id: unknown, listing: Listing, pipeline: Pipeline): { model: Model; error?: string } {
  const usual = defaultModel(listing, pipeline);
  const model = id === undefined ? usual : listing.models.find((model) => model.id === id);
  if (!model) return { model: usual, error: unknownModel(id, listing.models.map((model) => model.id), listing) };
  const unfit = whyUnfit(model, pipeline);
  return { model, error: unfit && `Cannot use ${quote(model.id)}. ${unfit}` };
}

/** "DPM++ 2M Karras" names a scheduler and a spacing. */
function withSpacingApart(fields: Record<string, unknown>): Record<string, unknown> {
  const named = typeof fields.scheduler === "string" ? samplerNamed(fields.scheduler) : undefined;
  return named?.spacing ? { spacing: named.spacing, ...fields, scheduler: named.scheduler } : fields;
}

/** Fills blank fields with the model's defaults, and checks every field against this machine's models and platforms. */
export function checkRequest(input: Record<string, unknown>, listing: Listing, probes: ProbeResult[]): Checked;
export function checkRequest(
  input: Record<string, unknown>,
  listing: Listing,
  probes: ProbeResult[],
  pipeline: Pipeline,
): Checked<AnyParams>;
export function checkRequest(
  input: Record<string, unknown>,
  listing: Listing,
  probes: ProbeResult[],
  pipeline: Pipeline = "txt2img",
): Checked<AnyParams> {
  const fields: string[] = fieldsOf(pipeline);
  const given = withSpacingApart(withoutBlanks(input));
  const { model, error } = chooseModel(fields.includes("model") ? given.model : undefined, listing, pipeline);
  const parsed = SCHEMAS[pipeline].safeParse({ ...defaultsFor(pipeline, model), ...given });
  const params = parsed.data && { ...parsed.data, ...(pipeline !== "txt2img" && { pipeline }) } as AnyParams;
  const errors: FieldErrors = {
    ...Object.fromEntries(
      Object.keys(input).filter((name) => !fields.includes(name))
        .map((name) => [name, `Is not a field. The fields are ${fields.join(", ")}`]),
    ),
    ...errorsOf(parsed.error),
    ...(error && fields.includes("model") && { model: error }),
    ...(params && "platform" in params && platformErrors(params, probes)),
    ...(!error && params && diffuses(params) &&
      { ...limitErrors(params, model), ...addonErrors(params, model, listing) }),
  };
  return params && Object.keys(errors).length === 0 ? { params } : { errors };
}
