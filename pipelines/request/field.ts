// What a field's declaration holds. The schema, OpenAPI, --help, the form, a PNG's text and its import all read it.

import { z } from "zod";
import { numberIn } from "../../lib/field-types.ts";
import type { Caption } from "../image/infotext.ts";

export type Range = { min: number; max: number; whole: boolean };

interface Details {
  default?: string | number | boolean;
  /** The choice that means the same as none. The form starts with it, and a picture leaves it unsaid. */
  off?: string;
  /** In a PNG's text, for writing and for reading. It is AUTOMATIC1111's, where that has one. */
  key?: string;
  /** Loading settings that do not mention it turns it off. */
  unsaidWhenOff?: boolean;
  hint?: string;
  placeholder?: string;
  /** The useful part of the range, and its step. The box beside the slider takes all of it. */
  slider?: Partial<Record<"min" | "max" | "step", number>>;
}

/** `label` is for the form, and `meaning` for OpenAPI and --help. */
export type Field<Type = z.ZodType> = Details & { type: Type; label: string; meaning: string };
export type NumberField = Field<z.ZodType<number>> & { range: Range };
type Group = Record<string, Field>;

/** What is wrong, by field name. */
export type FieldErrors = Record<string, string>;

export const SHARE = { min: 0, max: 1, whole: false };

export function field<Type>(type: Type, label: string, meaning: string, details?: Details): Field<Type> {
  return { type, label, meaning, ...details };
}

export function numberField(range: Range, label: string, meaning: string, details?: Details): NumberField {
  return { range, ...field(numberIn(range), label, meaning, details) };
}

export function mapFields(group: Group, pick: (field: Field, name: string) => unknown): Record<string, unknown> {
  const entries = Object.entries(group).map(([name, field]) => [name, pick(field, name)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const unsaidWhenOff = <G extends Group>(group: G): G =>
  mapFields(group, (field) => ({ ...field, unsaidWhenOff: true })) as G;

export const schemaOf = <G extends Group>(group: G): z.ZodObject<{ [Name in keyof G]: G[Name]["type"] }> =>
  z.object(mapFields(group, ({ type }) => type)) as never;

export const defaultsOf = (group: Group): Record<string, unknown> => mapFields(group, (field) => field.default);

export const valuesIn = (group: Group, params: Record<string, unknown>): Record<string, unknown> =>
  mapFields(group, (_, name) => params[name]);

/**
 * A group's part of a PNG's text. `first` sets the order, and has what is written otherwise than in the request: by a
 * field's name, or else by a key of its own. What is undefined or off is left unsaid.
 */
export function settingsOf(group: Group, params: Record<string, unknown>, first = {}): Caption["settings"] {
  const settings = Object.entries({ ...first, ...valuesIn(group, params), ...first }).flatMap(([name, value]) => {
    const { key, off } = group[name] ?? { key: name };
    return key && value !== undefined && value !== off ? [[key, value]] : [];
  });
  return Object.fromEntries(settings);
}
