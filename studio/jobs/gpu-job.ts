// An order, as the planning of a GPU's memory sees it.

import type { GpuJob } from "../../pipelines/engine/gpu/gpu.ts";
import { THRIFTS } from "../../pipelines/engine/gpu/thrift.ts";
import { areaOf } from "../../pipelines/image/geometry.ts";
import { highresPlan } from "../../pipelines/request/highres/checks.ts";
import { diffuses } from "../../pipelines/request/params.ts";
import type { Order } from "./protocol.ts";

function workOf({ params, modelFolder, enhancers }: Order): GpuJob["work"] {
  if (!diffuses(params)) return { name: `upscaling by ${enhancers.upscaler?.path}`, pixels: 0 };
  const [{ width, height }, name] = [params, `${modelFolder} in ${params.precision ?? "fp16"}`];
  if (!width || !height) return { name: `${name} at its source's size`, pixels: 0 };
  return { name, pixels: areaOf(highresPlan(params)?.sizes.at(-1) ?? { width, height }) };
}

export function gpuJobOf(order: Order): GpuJob {
  const { platform, adapter, vramBytes, thrift, cache } = order;
  return { platform, adapter, vramBytes, thrift, folder: cache?.folder, work: workOf(order) };
}

/** The failure's advice is left out, since the job goes on. */
export const steppingDown = (failure: string, level: number): string =>
  `${failure.split(":")[0]}, so the job started again ${THRIFTS[level].words}`;
