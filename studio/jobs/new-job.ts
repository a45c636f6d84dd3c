// What every queue does with a new job, and with one that is not running.

import { BusyError } from "../../lib/errors.ts";
import type { Size } from "../../pipelines/image/geometry.ts";
import type { PlatformId } from "../../pipelines/onnx/platforms.ts";
import type { Limits } from "../../pipelines/request/limits.ts";
import { type AnyParams, diffuses } from "../../pipelines/request/params.ts";
import { RANDOM_SEED } from "../../pipelines/request/sampling/fields.ts";
import { isActive, type JobRecord, type Progress } from "./job.ts";
import { stepsOfEach, total } from "./progress.ts";

/** Unfinished jobs: of everybody, and of one owner. */
export interface Backlog {
  all: number;
  own: number;
}

export function refuseIfBusy({ all, own }: Backlog, { queue, jobs }: Limits): void {
  if (own >= jobs) {
    throw new BusyError(
      `You have ${own} unfinished jobs, the most that this server takes: wait for one, or cancel some`,
    );
  }
  if (all >= queue) throw new BusyError(`The queue is full, with ${all} jobs: try again in a while`);
}

const randomSeed = (): number => crypto.getRandomValues(new Uint32Array(1))[0] >>> 1;

function withSeeds(params: AnyParams): AnyParams {
  if (!diffuses(params)) return params;
  const { seed, variationSeed = RANDOM_SEED, variationStrength = 0 } = params;
  return {
    ...params,
    ...(seed === RANDOM_SEED && { seed: randomSeed() }),
    ...(variationStrength > 0 && variationSeed === RANDOM_SEED && { variationSeed: randomSeed() }),
  };
}

/** `automatic` is the platform for a request that leaves it to Easel. */
export function newRecord(
  given: Pick<JobRecord, "client" | "notes"> & { params: AnyParams; size: Size },
  automatic: PlatformId,
): JobRecord {
  const { params } = given;
  const seedDrawn = diffuses(params) && params.seed === RANDOM_SEED;
  const platform = "platform" in params ? params.platform : "cpu";
  return {
    id: crypto.randomUUID().replaceAll("-", ""),
    ...given,
    status: "queued",
    params: withSeeds(params),
    seedDrawn,
    platform: platform === "auto" ? automatic : platform,
    outputs: [],
    error: null,
    createdAt: Date.now(),
    startedAt: null,
    finishedAt: null,
  };
}

export function restingProgress(record: JobRecord, queuePosition: number | null): Progress {
  const plan = stepsOfEach(record.params);
  return {
    stage: isActive(record) ? "waiting" : "finished",
    queuePosition,
    step: total(plan.slice(0, record.outputs.length)),
    steps: total(plan),
    secondsLeft: null,
  };
}
