// The request schema as JSON Schema, with a sentence for each field: for OpenAPI, the docs page and --help.

import { z } from "zod";
import { MODEL_FIELDS, type ModelSettings } from "../diffusion/settings.ts";
import { defaultsOf } from "./field.ts";
import { type AnyField, defaultsFor, FIELDS, type Pipeline, SCHEMAS } from "./params.ts";

export interface FieldSchema {
  description: string;
  type?: string;
  enum?: string[];
  minimum?: number;
  maximum?: number;
  default?: unknown;
}

export interface RequestSchema {
  type: "object";
  properties: Record<string, FieldSchema>;
  required: string[];
  additionalProperties: false;
}

export function requestSchema(pipeline: Pipeline): RequestSchema {
  const defaults: Record<string, unknown> = {
    ...defaultsOf(FIELDS),
    ...defaultsFor(pipeline, { id: "", defaults: {} as ModelSettings }),
  };
  const fromModel: string[] = pipeline === "txt2img"
    ? MODEL_FIELDS
    : MODEL_FIELDS.filter((name) => !/width|height/.test(name));
  const { properties = {} } = z.toJSONSchema(SCHEMAS[pipeline], { io: "input" });
  const described = Object.entries(properties).map(([name, schema]) => [name, {
    ...schema as object,
    description: FIELDS[name as AnyField].meaning + (fromModel.includes(name) ? ". The model has a default" : ""),
    ...(defaults[name] !== undefined && defaults[name] !== "" && { default: defaults[name] }),
  }]);
  const required = ["source", "overlay"].filter((name) => name in properties);
  return { type: "object", properties: Object.fromEntries(described), required, additionalProperties: false };
}

/** Such as "1 to 200". */
export function valuesInWords({ type, enum: choices, minimum, maximum }: FieldSchema): string {
  if (choices) return choices.join(", ");
  return minimum !== undefined ? `${minimum} to ${maximum}` : type === "boolean" ? "true, false" : "text";
}
