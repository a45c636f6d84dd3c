import type { Size } from "../../pipelines/image/geometry.ts";
import type { PlatformId } from "../../pipelines/onnx/platforms.ts";
import type { AnyParams } from "../../pipelines/request/params.ts";

export type Status = "queued" | "running" | "done" | "failed" | "cancelled";

/** What is stored. Times are milliseconds since 1970. */
export interface JobRecord {
  id: string;
  /** The browser that asked, if one did. */
  client: string | null;
  status: Status;
  params: AnyParams;
  /** Of its pictures. */
  size: Size;
  /** Whether the request left the seed to the server. */
  seedDrawn: boolean;
  /** Where it runs; `params.platform` may be "auto". */
  platform: PlatformId;
  /** File names in the output folder, in batch order. */
  outputs: string[];
  notes: string[];
  error: string | null;
  createdAt: number;
  startedAt: number | null;
  finishedAt: number | null;
}

export interface Progress {
  stage: "waiting" | "preparing" | "loading" | "sampling" | "decoding" | "upscaling" | "correcting" | "finished";
  /** 1 for the job that runs next. */
  queuePosition: number | null;
  /** Steps are counted over the whole batch. */
  step: number;
  steps: number;
  /** While a picture is upscaled or corrected: its tiles or faces that are done, and how many. Or a percentage. */
  part?: number;
  parts?: number;
  secondsLeft: number | null;
}

export interface Job extends JobRecord {
  progress: Progress;
  /** A small PNG in base64, while the job runs. */
  preview?: string;
}

export function isActive({ status }: { status: Status }): boolean {
  return status === "queued" || status === "running";
}
