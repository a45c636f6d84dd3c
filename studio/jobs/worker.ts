import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../lib/errors.ts";
import type { Library } from "../../pipelines/models/library.ts";
import { type Device, PLATFORM_IDS, runsOn } from "../../pipelines/onnx/platforms.ts";
import { Pictures } from "../pictures.ts";
import type { JobRecord } from "./job.ts";
import { DeviceLock } from "./lock.ts";
import { perform, type Tools } from "./perform.ts";
import { passesOfEach, Tracker } from "./progress.ts";
import type { Folders } from "./protocol.ts";
import { type GpuSettings, type Log, Runner } from "./runner.ts";
import type { JobStore } from "./store.ts";

export interface Workplace extends Folders, GpuSettings {
  store: JobStore;
  library: Library;
  pictures?: Pictures;
  /** How much memory the CPU's loaded models may hold together. */
  memoryBytes?: number;
  /** The numbers of the GPUs to use. Without them, it is the fastest. */
  gpus?: number[];
  log: Log;
  /** Called after every change to a stored job. */
  changed: () => void;
  /** Called when a running job's tracker has news. */
  progressed: (id: string) => void;
}

interface Current {
  id: string;
  tracker: Tracker;
  abort: AbortController;
  /** A failure, which must be told even while a full disk keeps it out of the store. */
  unrecorded?: Partial<JobRecord>;
}

/** How long to wait before trying a store that could not be written, as on a full disk. */
const RETRY_MS = 1000;
const IDLE_SECONDS = 600;

/** `gpu` says which of several it is for. */
export function toolsFor(
  device: Device,
  place: Omit<Workplace, "store" | "changed" | "progressed">,
  gpu?: number,
): Tools {
  const { library, log, outputFolder, dataFolder, pictures = new Pictures(outputFolder, dataFolder) } = place;
  const { memoryBytes, probes, vramBytes, idleSeconds = IDLE_SECONDS } = place;
  const runner = device === "cpu"
    ? new Runner(log, place, memoryBytes)
    : new Runner(log, place, 0, gpu, { probes, vramBytes, idleSeconds });
  return { runner, library, pictures, log };
}

/** Takes one device's jobs from the store, in turn and one at a time. */
export class Worker {
  current?: Current;
  readonly #lock = new DeviceLock();
  readonly #tools: Tools;
  #closed = false;
  #lastTrouble?: string;

  constructor(private readonly device: Device, private readonly place: Workplace, private readonly gpu?: number) {
    this.#tools = toolsFor(device, place, gpu);
  }

  /** Starts the next job, if there is one and the device is free. */
  wake(): void {
    if (this.#closed || this.#lock.held || !this.#next()) return;
    this.#lock.run(() => this.#runNext()).then(() => this.#closed || this.place.changed());
  }

  /** Lets the running job finish, and takes no other. */
  async drain(): Promise<void> {
    this.#closed = true;
    await this.#lock.free();
  }

  /** Leaves the running job as it is in the store, for the next start to take up. */
  async close(): Promise<void> {
    this.current?.abort.abort();
    await Promise.all([this.drain(), this.#tools.runner.stop()]);
  }

  #next(): JobRecord | undefined {
    const platforms = PLATFORM_IDS.filter((platform) => runsOn(platform, this.gpu, this.place.gpus));
    return this.place.store.nextFor(this.device, platforms);
  }

  async #runNext(): Promise<void> {
    const { store, changed, progressed } = this.place;
    const job = this.#next();
    if (!job || this.#closed) return;
    const { id } = job;
    const current: Current = { id, tracker: new Tracker(passesOfEach(job.params)), abort: new AbortController() };
    const save = async (changes: Partial<JobRecord>): Promise<void> => {
      const write = (): void => store.updateActive(id, changes);
      if (changes.status === "failed") current.unrecorded = changes;
      // Until it is recorded as running, the job is any worker's to take.
      if (changes.status === "running") write();
      else await this.#insist(write);
      changed();
    };
    const crashed = (): Promise<number> => this.#insist(() => store.countCrash(id));
    const { tracker, abort: { signal } } = this.current = current;
    try {
      await perform({ job, tracker, signal, save, crashed, progressed: () => progressed(id) }, this.#tools);
      this.#lastTrouble = undefined;
    } catch (error) {
      this.current = undefined;
      this.#complain(error);
      await sleep(RETRY_MS);
    } finally {
      this.current = undefined;
    }
  }

  /** Giving up would leave the job running in the store with no worker, until the next start. */
  async #insist<T>(write: () => T): Promise<T> {
    while (true) {
      try {
        return write();
      } catch (error) {
        if (this.#closed) throw error;
        this.#complain(error);
        await sleep(RETRY_MS);
      }
    }
  }

  #complain(error: unknown): void {
    const trouble = `A job waits to be recorded. ${messageOf(error)}`;
    if (trouble !== this.#lastTrouble) this.place.log(this.#lastTrouble = trouble);
    if (!this.#closed) this.place.changed();
  }
}
