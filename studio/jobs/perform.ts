// One try at one job, whichever store it came from.

import type { Awaitable } from "../../lib/awaitable.ts";
import { briefCause, CrashError, EaselError, messageOf, PlatformError, StorageError } from "../../lib/errors.ts";
import { findModel, type Library } from "../../pipelines/models/library.ts";
import { PLATFORMS } from "../../pipelines/onnx/platforms.ts";
import { diffuses } from "../../pipelines/request/params.ts";
import { picturesRead } from "../../pipelines/request/picture-store.ts";
import { chosenModels } from "../../pipelines/request/enhancement/checks.ts";
import type { Pictures } from "../pictures.ts";
import type { JobRecord } from "./job.ts";
import { outputName, withOutput } from "./outputs.ts";
import type { Tracker } from "./progress.ts";
import type { Report } from "./protocol.ts";
import type { Log, Runner } from "./runner.ts";
import { type Run, runsOf } from "./runs.ts";

export interface Attempt {
  job: JobRecord;
  tracker: Tracker;
  signal: AbortSignal;
  /** Stores changes to the job. */
  save: (changes: Partial<JobRecord>) => Awaitable<void>;
  /** Called when the tracker has news. */
  progressed: () => void;
  /** Records that the job's runner died, and gives how often it has. */
  crashed: () => Awaitable<number>;
  /** In a cluster, what could not be stored here and now may be stored by another worker, or later. */
  outlastsStorage?: boolean;
}

export interface Tools {
  runner: Runner;
  library: Pick<Library, "list"> & { folder?: string };
  pictures: Pictures;
  log: Log;
}

/** One death of a runner can be chance, as when another program takes the memory. */
const MOST_CRASHES = 2;

async function update({ job, save }: Attempt, changes: Partial<JobRecord>): Promise<void> {
  await save(changes);
  Object.assign(job, changes);
}

export const withNote = ({ notes }: JobRecord, note: string): string[] => [...new Set([...notes, note])];

async function generate(attempt: Attempt, { runner, library, pictures }: Tools): Promise<Partial<JobRecord>> {
  const { job, job: { params }, tracker, signal, progressed } = attempt;
  const listing = await library.list();
  const model = diffuses(params) ? findModel(listing.models, params.model, listing) : undefined;
  const enhancers = params.pipeline === "blend" ? {} : chosenModels(params, listing);
  const runs: Run[] = model && diffuses(params)
    ? await runsOf(params, model, listing, library.folder)
    : [{ params, first: 0 }];
  async function* reports(): AsyncGenerator<Report> {
    for (const { params, addons, first } of runs) {
      let tries = 0;
      for await (const report of runner.run(model, job.platform, params, signal, enhancers, addons)) {
        if (report.type === "accepted" && ++tries > 1) {
          tracker.restart(first);
          progressed();
        }
        yield "index" in report ? { ...report, index: first + report.index } : report;
      }
      if (signal.aborted) return;
    }
  }
  // A runner reads pictures only from this machine's disk.
  for (const name of picturesRead(params)) await pictures.find(name);
  for await (const report of reports()) {
    if (report.type === "step") {
      tracker.step(report.index, report.step, performance.now());
      tracker.preview = report.preview;
      progressed();
    } else if (report.type === "part") {
      tracker.part(report, performance.now());
      progressed();
    } else if (report.type === "picture") {
      tracker.picture(performance.now());
      const name = outputName(job, report.index);
      await pictures.save(name, Uint8Array.fromBase64(report.png)).catch((error) => {
        if (error instanceof EaselError) throw error;
        throw new StorageError(
          `Cannot save the picture (${briefCause(error)}): check the data folder and its free space`,
        );
      });
      await update(attempt, { outputs: withOutput(job.outputs, name) });
    } else if (report.type === "note" && !job.notes.includes(report.text)) {
      await update(attempt, { notes: withNote(job, report.text) });
    }
  }
  return { status: "done", finishedAt: Date.now() };
}

async function afterFailure({ job, crashed, outlastsStorage }: Attempt, error: unknown): Promise<Partial<JobRecord>> {
  // Whoever left the platform to Easel wants the picture, if need be slowly.
  const automatic = "platform" in job.params && job.params.platform === "auto";
  if (error instanceof PlatformError && automatic && job.platform !== "cpu") {
    const note = `Fell back from ${PLATFORMS[job.platform].label} to the CPU. ${error.message}`;
    return { status: "queued", platform: "cpu", notes: withNote(job, note) };
  }
  if (error instanceof StorageError && outlastsStorage) {
    return { status: "queued", notes: withNote(job, `Started again after a fault. ${error.message}`) };
  }
  if (error instanceof CrashError && await crashed() < MOST_CRASHES) {
    return { status: "queued", notes: withNote(job, "Started again, because its runner process died") };
  }
  const again = error instanceof CrashError ? ". That happened twice, so the job was given up" : "";
  return { status: "failed", error: messageOf(error) + again, finishedAt: Date.now() };
}

/** Leaves the job finished, or queued for another try. When it is aborted, the job stays as the store has it. */
export async function perform(attempt: Attempt, tools: Tools): Promise<void> {
  const { job, signal } = attempt;
  const startedAt = Date.now();
  await update(attempt, { status: "running", startedAt, outputs: [] });
  const outcome = await generate(attempt, tools).catch((error) => afterFailure(attempt, error));
  if (signal.aborted) return;
  await update(attempt, outcome);
  const { id, status, error } = job;
  const seconds = (Date.now() - startedAt) / 1000;
  tools.log(`Job ${id} ${status} after ${seconds.toFixed(1)} s${error ? `: ${error}` : ""}`, {
    job: id,
    status,
    seconds,
  });
}
