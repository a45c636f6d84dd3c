// A comparison is one job that draws a picture for each value of one or two fields, and then a grid of them all.

import { SCHEDULER_IDS, SCHEDULERS } from "../../diffusion/schedulers.ts";
import { clamp } from "../../image/geometry.ts";
import { findModel, type Listing } from "../../models/library.ts";
import type { FieldErrors } from "../field.ts";
import {
  type AnyParams,
  diffuses,
  type DiffusionParams,
  type Params,
  paramsSchema,
  RANGES,
  seedAfter,
  seedsOf,
} from "../params.ts";
import { limitErrors } from "../sampling/checks.ts";
import { RANDOM_SEED } from "../sampling/fields.ts";
import { AXES, type Axis } from "./fields.ts";

export const MAX_CELLS = 64;
export const DIRECTIONS = ["across", "down"] as const;
export type Direction = typeof DIRECTIONS[number];
type Value = Params[Axis];

export const compares = ({ across, down }: DiffusionParams): boolean => Boolean(across ?? down);

/** What an axis compares when it is given no values. */
export function usualValues(axis: Axis, params: Pick<Params, "steps" | "seed">): Value[] {
  const steps = [0.25, 0.5, 1, 2].map((share) => clamp(Math.round(share * params.steps), 1, RANGES.steps.max));
  return {
    scheduler: ["euler-a", "euler", "dpm-multi", "ddim"] as Value[],
    cfg: [3, 6, 9, 12],
    steps: [...new Set(steps)],
    seed: [0, 1, 2, 3].map((index) => seedAfter(params.seed, index)),
  }[axis];
}

function wordsOf(axis: Axis, list: string): string[] {
  if (axis === "scheduler") {
    const idOf = (name: string): string | undefined =>
      SCHEDULER_IDS.find((id) => SCHEDULERS[id].label.toLowerCase() === name.trim().toLowerCase());
    return list.split(/[,;\n]/).flatMap((name) => idOf(name) ?? name.split(/\s+/));
  }
  if (axis === "cfg") {
    // Beside another separator, a bare comma is a decimal one.
    const words = list.split(/,\s|[;\s]/).filter(Boolean);
    return words.length > 1 ? words : list.split(",");
  }
  return list.replace(/(\d)\s*(?:[-–]|\.\.)\s*(?=\d)/g, "$1-").split(/[,;\s]/).flatMap((word) => {
    const [first, last] = word.match(/^(\d+)-(\d+)$/)?.slice(1).map(Number) ?? [];
    const length = Math.min(last - first + 1, MAX_CELLS + 1);
    return length > 0 ? Array.from({ length }, (_, i) => String(first + i)) : word;
  });
}

/** A list as people type it, or what is wrong with it. */
function readValues(axis: Axis, list: string): Value[] | string {
  const results = wordsOf(axis, list).filter((word) => word.trim())
    .map((word) => paramsSchema.shape[axis].safeParse(word));
  const problem = results.find(({ error }) => error)?.error?.issues[0].message;
  if (problem) return problem.replace("Must", "Each must");
  const values = [...new Set(results.flatMap(({ data }) => data ?? []))];
  if (values.includes(RANDOM_SEED)) return "Give each seed, or leave this empty for four in a row";
  return values.length > 1 ? values : "Give at least two different values, with commas between them";
}

/** The values along one side of a settled request's grid. A side that compares nothing has none. */
export function valuesOf(params: DiffusionParams, direction: Direction): Value[] {
  const [axis, list] = [params[direction], params[`${direction}Values`]];
  if (!axis) return [];
  const values = list ? readValues(axis, list) : usualValues(axis, params);
  return typeof values === "string" ? [] : values;
}

export function labelOf(axis: Axis, value: Value): string {
  return typeof value === "string" ? SCHEDULERS[value].label : `${AXES[axis]} ${value}`;
}

/** Writes each list in one spelling. Seeds in a row stay unwritten, since the first may not have been drawn yet. */
export function settleComparison(given: DiffusionParams): { params: DiffusionParams; errors: FieldErrors } {
  const [params, errors]: [DiffusionParams, FieldErrors] = [{ ...given }, {}];
  for (const direction of DIRECTIONS) {
    const [axis, field] = [given[direction], `${direction}Values`] as const;
    const list = given[field];
    if (!axis && list) errors[direction] = "Choose what these values are, or clear them";
    if (!axis || (axis === "seed" && !list)) continue;
    const values = list ? readValues(axis, list) : usualValues(axis, given);
    if (typeof values === "string") errors[field] = values;
    else params[field] = values.join(", ");
  }
  if (!compares(params)) return { params, errors };
  if (params.across === params.down) errors.down = "Must differ from what is compared across";
  if (params.batch > 1) errors.batch = "Must be 1 in a comparison: compare seeds instead";
  const cells = DIRECTIONS.reduce((count, direction) => count * (valuesOf(params, direction).length || 1), 1);
  if (cells > MAX_CELLS) {
    errors[params.down ? "downValues" : "acrossValues"] = `A grid has at most ${MAX_CELLS} pictures: give fewer values`;
  }
  return { params, errors };
}

/** For each picture of a job, in order, the request that would draw it alone. */
export function picturesOf(params: DiffusionParams): DiffusionParams[] {
  const { across, acrossValues: _a, down, downValues: _d, ...plain } = params;
  if (!across && !down) {
    return Array.from({ length: params.batch }, (_, index) => ({ ...plain, batch: 1, ...seedsOf(params, index) }));
  }
  const [columns, rows] = DIRECTIONS.map((direction) => {
    const axis = params[direction];
    return axis ? valuesOf(params, direction).map((value) => ({ [axis]: value })) : [{}];
  });
  return rows.flatMap((row) => columns.map((column) => ({ ...plain, ...row, ...column })));
}

/** Also checks each cell against the model. */
export function withComparison(given: AnyParams, listing: Listing): { params: AnyParams; errors: FieldErrors } {
  if (!diffuses(given)) return { params: given, errors: {} };
  const { params, errors } = settleComparison(given);
  if (Object.keys(errors).length > 0) return { params, errors };
  const model = findModel(listing.models, params.model, listing);
  const [problem] = picturesOf(params).flatMap((cell) => Object.entries(limitErrors(cell, model)));
  const field = params.down === "steps" || !params.across ? "downValues" : "acrossValues";
  return { params, errors: problem ? { [field]: problem.join(": ") } : {} };
}
