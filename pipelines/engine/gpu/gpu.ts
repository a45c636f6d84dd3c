// One GPU, as a runner knows it: its memory, which kernels it gets right, and what the present job has had to give up.

import { DeviceLostError, DeviceMemoryError } from "../../../lib/errors.ts";
import { formatBytes } from "../../../lib/text.ts";
import type { Adapter } from "../../onnx/adapters/adapter.ts";
import { explainFailure } from "../../onnx/failures.ts";
import type { PlatformId } from "../../onnx/platforms.ts";
import { RUNTIME_VERSION } from "../../onnx/runtime.ts";
import { type Driver, RUNTIME } from "./driver.ts";
import { GpuMemory } from "./memory.ts";
import { providerFor } from "./providers.ts";
import { Records } from "./records.ts";
import { budgetOf, THRIFTS } from "./thrift.ts";
import { nameOf, toleranceOf, type Trial } from "./trials.ts";

export interface GpuJob {
  platform: PlatformId;
  adapter?: Adapter;
  /** From --vram-gb. It is a limit, where an adapter's own memory is only a guide. */
  vramBytes?: number;
  /** Where what is found out is kept. */
  folder?: string;
  /** The level that an earlier try has stepped down to. */
  thrift?: number;
  /** What makes jobs alike in their need for memory: the model, and the most pixels that it works on. */
  work?: { name: string; pixels: number };
}

/** Memory may have been short only because of another program, and a proof cut off by a cancelled job. */
const DAYS = { proof: 30, unfinishedProof: 1 / 24, reset: 7, overflow: 365, thrift: 7 };

class Gpu {
  driver: Driver = RUNTIME;
  readonly memory = new GpuMemory();
  job: GpuJob = { platform: "cpu" };
  /** The present job's. */
  readonly notes = new Set<string>();
  /** That of the network that is running. */
  level = 0;
  #records = new Records();
  #identity?: string;
  /** It says nothing about memory, and the next runner will do without the kernel. */
  #lossInTrial?: DeviceLostError;

  begin(job: GpuJob): void {
    const { platform, adapter, vramBytes, folder, thrift = 0, work } = this.job = { ...job };
    const identity = JSON.stringify([folder, platform, adapter?.name, adapter?.driver, RUNTIME_VERSION]);
    if (identity !== this.#identity) this.#records = new Records(folder, this.#identity = identity);
    this.memory.budget = vramBytes ?? budgetOf(adapter?.bytes);
    const smaller = this.#records.beginningWith(this.#thriftKey).filter(([pixels]) =>
      Number(pixels) <= (work?.pixels ?? 0)
    );
    const remembered = Math.min(Math.max(0, ...smaller.map(([, level]) => level)), THRIFTS.length - 1);
    this.level = this.memory.floor = Math.max(thrift, remembered);
    this.notes.clear();
    if (remembered > thrift) {
      this.notes.add(`Ran ${THRIFTS[remembered].words}, as the GPU lately ran out of memory in such a job`);
    }
  }

  /** For the end of a note. */
  get toFit(): string {
    return `to fit in ${formatBytes(this.memory.budget)} of GPU memory`;
  }

  /** Remembers the level that a job had to step down to, now that it has worked. */
  async succeed(): Promise<void> {
    const { thrift, work } = this.job;
    if (thrift && work) await this.#records.set(this.#thriftKey + work.pixels, thrift, DAYS.thrift);
  }

  /** The level at which to try the job again, if that might help. */
  levelAfter(error: unknown): number | undefined {
    if (!(error instanceof DeviceMemoryError)) return;
    if (error === this.#lossInTrial) return this.memory.floor;
    return this.level + 1 < THRIFTS.length ? this.level + 1 : undefined;
  }

  async passes(trial: Trial, platform: PlatformId): Promise<boolean> {
    if (trial.kernel && !providerFor(platform).kernels.includes(trial.kernel.op)) return false;
    const key = `${platform} gets right: ${nameOf(trial)}`;
    if (this.#records.get(key) === undefined) await this.#try(trial, platform, key);
    return this.#records.get(key) === 1;
  }

  async #try(trial: Trial, platform: PlatformId, key: string): Promise<void> {
    // If the kernel ends the process, the next one does without it.
    if (trial.kernel) await this.#records.set(key, 0, DAYS.unfinishedProof);
    try {
      const error = await this.driver.errorOf(trial, platform);
      await this.#records.set(key, Number(error <= toleranceOf(trial)), DAYS.proof);
    } catch (cause) {
      const failure = explainFailure(cause, "test of its kernels", "\0", platform);
      // An error may pass, and failing again is quick. So it counts for this process only, unless it reset the GPU.
      const isSaved = await this.#records.set(key, 0, failure instanceof DeviceLostError ? DAYS.reset : 0);
      if (failure instanceof DeviceLostError && isSaved) this.#lossInTrial = failure;
      if (failure instanceof DeviceMemoryError) throw failure;
    }
  }

  /** `network` is anything that tells one network's weights from another's. */
  overflows(network: string): boolean {
    return this.#records.get(`overflows fp16: ${network}`) === 1;
  }

  async rememberOverflow(network: string): Promise<void> {
    await this.#records.set(`overflows fp16: ${network}`, 1, DAYS.overflow);
  }

  get #thriftKey(): string {
    return `thrift: ${this.job.work?.name} in ${this.memory.budget} bytes, from pixels: `;
  }
}

/** A runner serves one GPU all its life. */
export const GPU: Gpu = new Gpu();
