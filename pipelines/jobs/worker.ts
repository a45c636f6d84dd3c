import { setTimeout as sleep } from "node:timers/promises";
import { passesOfEach } from "../comparison.ts";
import { messageOf } from "../errors.ts";
import type { Library } from "../models/library.ts";
import type { Device } from "../onnx/platforms.ts";
import { Pictures } from "../pictures.ts";
import type { JobRecord } from "./job.ts";
import { DeviceLock } from "./lock.ts";
import { perform, type Tools } from "./perform.ts";
import { Tracker } from "./progress.ts";
import type { Folders } from "./protocol.ts";
import { type Log, Runner } from "./runner.ts";
import type { JobStore } from "./store.ts";

export interface Workplace extends Folders {
  store: JobStore;
  library: Library;
  pictures?: Pictures;
  /** How much memory the CPU's loaded models may hold together. */
  memoryBytes?: number;
  log: Log;
  /** Called after every change to a job. */
  changed: () => void;
}

/** How long to wait before trying a store that could not be written, as on a full disk. */
const RETRY_MS = 2000;

/** `gpu` says which of several it is for. */
export function toolsFor(device: Device, place: Omit<Workplace, "store" | "changed">, gpu?: number): Tools {
  const { library, log, outputFolder, dataFolder, pictures = new Pictures(outputFolder, dataFolder) } = place;
  return { runner: new Runner(log, place, device === "cpu" ? place.memoryBytes : 0, gpu), library, pictures, log };
}

/** Takes one device's jobs from the store, in turn and one at a time. */
export class Worker {
  current?: { id: string; tracker: Tracker; abort: AbortController };
  readonly #lock = new DeviceLock();
  readonly #tools: Tools;
  #closed = false;

  constructor(private readonly device: Device, private readonly place: Workplace, gpu?: number) {
    this.#tools = toolsFor(device, place, gpu);
  }

  /** Starts the next job, if there is one and the device is free. */
  wake(): void {
    if (this.#closed || this.#lock.held || !this.place.store.nextFor(this.device)) return;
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

  async #runNext(): Promise<void> {
    const { store, log, changed } = this.place;
    const job = store.nextFor(this.device);
    if (!job || this.#closed) return;
    const { id } = job;
    const { tracker, abort } = this.current = {
      id,
      tracker: new Tracker(passesOfEach(job.params)),
      abort: new AbortController(),
    };
    const save = (changes: Partial<JobRecord>): void => {
      store.updateActive(id, changes);
      changed();
    };
    try {
      const crashed = (): number => store.countCrash(id);
      await perform({ job, tracker, signal: abort.signal, save, progressed: changed, crashed }, this.#tools);
    } catch (error) {
      log(`Cannot record job ${id}: ${messageOf(error)}`);
      await sleep(RETRY_MS);
    } finally {
      this.current = undefined;
    }
  }
}
