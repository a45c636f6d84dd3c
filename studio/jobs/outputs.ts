// A job's pictures: what they are named, and what a name says about how one was made.

import { gridOf } from "../../pipelines/comparison-grid.ts";
import { type Size, sizeOf } from "../../pipelines/image/geometry.ts";
import { picturesOf } from "../../pipelines/request/comparison/checks.ts";
import { type AnyParams, diffuses, pipelineOf } from "../../pipelines/request/params.ts";
import type { JobRecord } from "./job.ts";

export function outputName({ id, params }: JobRecord, index: number): string {
  const seed = diffuses(params) ? [picturesOf(params)[index]?.seed ?? "grid"] : [];
  return `${[pipelineOf(params), ...seed, id, index].join("_")}.png`;
}

export const jobIdOf = (name: string): string => name.split("_").at(-2) ?? "";

export const isGrid = (name: string): boolean => name.split("_")[1] === "grid";

/** A comparison's grid is drawn last, but is what was asked for, and so comes first. */
export function withOutput(outputs: string[], name: string): string[] {
  // A second try delivers the first one's pictures again.
  if (outputs.includes(name)) return outputs;
  return isGrid(name) ? [name, ...outputs] : [...outputs, name];
}

/** The request that makes just this picture. */
export function paramsOfOutput({ params }: JobRecord, name?: string): AnyParams {
  const index = Number(name?.match(/_(\d+)\.png$/)?.[1]);
  return diffuses(params) && picturesOf(params)[index] || params;
}

export function sizeOfOutput({ params, size }: JobRecord, name: string): Size {
  return isGrid(name) && diffuses(params) ? sizeOf(gridOf(params, size)) : size;
}
