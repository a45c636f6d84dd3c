import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chosenAddons } from "../addons/choose.ts";
import { passesOfEach } from "../comparison.ts";
import { writeAtomically } from "../disk.ts";
import { chosenModels } from "../enhancement.ts";
import { briefCause, EaselError, messageOf, PlatformError } from "../errors.ts";
import { findModel, type Library } from "../models/library.ts";
import { type Device, PLATFORMS } from "../onnx/platforms.ts";
import { diffuses } from "../params.ts";
import type { JobRecord } from "./job.ts";
import { DeviceLock } from "./lock.ts";
import { outputName, withOutput } from "./outputs.ts";
import { Tracker } from "./progress.ts";
import type { Folders } from "./protocol.ts";
import { type Log, Runner } from "./runner.ts";
import type { JobStore } from "./store.ts";

export interface Workplace extends Folders {
  store: JobStore;
  library: Library;
  /** How much memory the CPU's loaded models may hold together. */
  memoryBytes?: number;
  log: Log;
  /** Called after every change to a job. */
  changed: () => void;
}

/** How long to wait before trying a store that could not be written, as on a full disk. */
const RETRY_MS = 2000;

/** Takes one device's jobs from the store, in order and one at a time. */
export class Worker {
  current?: { id: string; tracker: Tracker; abort: AbortController };
  readonly #lock = new DeviceLock();
  readonly #runner: Runner;
  #closed = false;

  constructor(private readonly device: Device, private readonly place: Workplace) {
    this.#runner = new Runner(place.log, place, device === "cpu" ? place.memoryBytes : 0);
  }

  /** Starts the next job, if there is one and the device is free. */
  wake(): void {
    if (this.#closed || this.#lock.held || !this.place.store.nextFor(this.device)) return;
    this.#lock.run(() => this.#runNext()).then(() => this.#closed || this.place.changed());
  }

  /** Leaves the running job as it is in the store, for the next start to take up. */
  async close(): Promise<void> {
    this.#closed = true;
    this.current?.abort.abort();
    await Promise.all([this.#runner.stop(), this.#lock.free()]);
  }

  async #runNext(): Promise<void> {
    const { store, log } = this.place;
    const job = store.nextFor(this.device);
    if (!job || this.#closed) return;
    const { tracker, abort } = this.current = {
      id: job.id,
      tracker: new Tracker(passesOfEach(job.params)),
      abort: new AbortController(),
    };
    try {
      const startedAt = Date.now();
      this.#update(job, { status: "running", startedAt, outputs: [] });
      const outcome = await this.#generate(job, tracker, abort.signal).catch((error) => this.#afterFailure(job, error));
      if (abort.signal.aborted) return;
      this.#update(job, outcome);
      log(
        `Job ${job.id} ${job.status} after ${((Date.now() - startedAt) / 1000).toFixed(1)} s${
          job.error ? `: ${job.error}` : ""
        }`,
      );
    } catch (error) {
      log(`Cannot record job ${job.id}: ${messageOf(error)}`);
      await sleep(RETRY_MS);
    } finally {
      this.current = undefined;
    }
  }

  async #generate(job: JobRecord, tracker: Tracker, signal: AbortSignal): Promise<Partial<JobRecord>> {
    const { params } = job;
    const listing = await this.place.library.list();
    const model = diffuses(params) ? findModel(listing.models, params.model, listing) : undefined;
    const enhancers = params.pipeline === "blend" ? {} : chosenModels(params, listing);
    const addons = model && diffuses(params) ? chosenAddons(params, model, listing) : undefined;
    for await (const report of this.#runner.run(model, job.platform, params, signal, enhancers, addons)) {
      if (report.type === "step") {
        tracker.step(report.index, report.step, performance.now());
        tracker.preview = report.preview;
        this.place.changed();
      } else if (report.type === "part") {
        tracker.part(report, performance.now());
        this.place.changed();
      } else if (report.type === "picture") {
        tracker.picture(performance.now());
        const name = outputName(job, report.index);
        await writeAtomically(join(this.place.outputFolder, name), Uint8Array.fromBase64(report.png)).catch((error) => {
          throw new EaselError(
            `Cannot save the picture (${briefCause(error)}): check the data folder and its free space`,
          );
        });
        this.#update(job, { outputs: withOutput(job.outputs, name) });
      } else if (report.type === "note" && !job.notes.includes(report.text)) {
        this.#update(job, { notes: [...job.notes, report.text] });
      }
    }
    return { status: "done", finishedAt: Date.now() };
  }

  #afterFailure(job: JobRecord, error: unknown): Partial<JobRecord> {
    // Whoever left the platform to Easel wants the picture, if need be slowly.
    const automatic = "platform" in job.params && job.params.platform === "auto";
    if (error instanceof PlatformError && automatic && job.platform !== "cpu") {
      const note = `Fell back from ${PLATFORMS[job.platform].label} to the CPU. ${error.message}`;
      return { status: "queued", platform: "cpu", notes: [...job.notes, note] };
    }
    return { status: "failed", error: messageOf(error), finishedAt: Date.now() };
  }

  #update(job: JobRecord, changes: Partial<JobRecord>): void {
    this.place.store.updateActive(job.id, changes);
    Object.assign(job, changes);
    this.place.changed();
  }
}
