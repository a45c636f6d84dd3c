// A network on a GPU. It is loaded when it is first run, for the sizes that are asked for, and may be unloaded to make
// room for another.

import { PlatformError } from "../../../lib/errors.ts";
import { formatBytes } from "../../../lib/text.ts";
import { withLatest } from "../../../lib/with-latest.ts";
import type { Part } from "../../families/part.ts";
import type { Tensors } from "../../onnx/graph-prober.ts";
import type { Batching, InputMetadata, Runnable } from "../../onnx/runnable.ts";
import { scalarsIn } from "../../onnx/scalars.ts";
import type { Shapes } from "../../onnx/shapes/fact.ts";
import { type Epoch, metadataOf } from "../../onnx/staged.ts";
import type { Plan } from "../plan.ts";
import { type Demand, fitted, type Fitting } from "./fitting.ts";
import { GPU, type GpuJob } from "./gpu.ts";
import type { Pool, Resident } from "./memory.ts";
import { providerFor } from "./providers.ts";
import type { Rewritten } from "./rewrite.ts";
import { THRIFTS } from "./thrift.ts";
import type { WeightStore } from "./weight-store.ts";

/** Not even the last level fits --vram-gb. No other form of the network would. */
export class OverBudgetError extends PlatformError {}

const REMEMBERED_FITTINGS = 8;
/** The share of the budget that an earlier job's working memory may go on taking. */
const MOST_IDLE = 0.1;

const text = JSON.stringify;

function demandOf(items: Shapes[]): Demand {
  const kinds = items.map((item) => text(item));
  return {
    items: [...new Set(kinds)].map((kind) => JSON.parse(kind)),
    batch: kinds.some((kind, i) => kind === kinds[i + 1]) ? 2 : 1,
  };
}

export class GpuNetwork implements Runnable, Resident {
  readonly inputMetadata: InputMetadata[];
  readonly outputNames: string[];
  readonly isCostly: boolean;
  operatorsOnCpu: string[] = [];
  /** Called once, after a run that gave numbers. */
  onFirstResult?: (results: Tensors) => Promise<void>;
  #fittings = new Map<string, Fitting>();
  #loaded?: { runnable: Runnable; fitting: Fitting; demand: Demand; job: GpuJob; level: number };
  /** The level that its caller was last told to cut tiles for. */
  #tileLevel = 0;
  static #denoiser?: GpuNetwork;

  constructor(
    private readonly part: Part,
    private readonly plan: Plan,
    private readonly graph: Rewritten,
    private readonly store: WeightStore,
  ) {
    this.inputMetadata = metadataOf([...graph.document.inputs, ...scalarsIn(graph.document)]);
    this.outputNames = graph.document.outputs.map(({ name }) => name);
    this.isCostly = part.purpose === "denoiser";
    if (this.isCostly) GpuNetwork.#denoiser = this;
  }

  levelFor(itemAt: (level: number) => Shapes, latentSides?: number[]): number {
    // Not what happens to be loaded, or one seed would give other tiles, and so another picture, at another time.
    const reserved = latentSides && GpuNetwork.#denoiser
      ? GpuNetwork.#denoiser.#bytesFor(latentSides)
      : GPU.memory.heldBeside(this);
    return this.#tileLevel = this.#levelOf((level) => demandOf([itemAt(level)]), reserved);
  }

  async readyFor(items: Shapes[]): Promise<Batching> {
    const { job, memory } = GPU;
    const demand = this.#withEarlier(demandOf(items));
    if (this.#loaded?.job === job && text(demand) === text(this.#loaded.demand)) {
      GPU.level = this.#loaded.level;
      return this.#batching(this.#loaded.fitting);
    }
    const level = GPU.level = Math.max(this.#levelOf(() => demand, 0), this.#tileLevel);
    const fitting = this.#fitting(demand, level);
    this.#checkBudget(fitting);
    if (fitting.batch < demand.batch && this.#exportedBatch === undefined && level > memory.floor) {
      GPU.notes.add(`The ${this.part.label} ran one pass at a time, ${GPU.toFit}`);
    }
    // An allocator keeps what a larger picture took until its session ends.
    const hoards = this.#loaded?.job !== job && memory.heldBy(this) - fitting.bytes > MOST_IDLE * memory.budget;
    if (this.#loaded?.fitting.key !== fitting.key || hoards) await this.unload();
    const need = { bytes: Math.max(fitting.bytes, memory.heldBy(this)), pool: this.#poolOf(fitting) };
    if (await memory.admit(this, need) && !THRIFTS[memory.floor].alone) {
      GPU.notes.add(`The networks were loaded in turn, ${GPU.toFit}`);
    }
    const runnable = this.#loaded?.runnable ?? await GPU.driver.open(fitting, this.plan.platform, this.store);
    this.#loaded = { runnable, fitting, demand, job, level };
    return this.#batching(fitting);
  }

  async run(feeds: Tensors, epoch?: Epoch): Promise<Tensors> {
    if (!this.#loaded) throw new Error(`Cannot run the ${this.part.label}: it has not been made ready`);
    const { runnable } = this.#loaded;
    const results = await runnable.run(feeds, epoch);
    this.operatorsOnCpu = runnable.operatorsOnCpu;
    await this.onFirstResult?.(results);
    this.onFirstResult = undefined;
    return results;
  }

  async unload(): Promise<void> {
    const { runnable, fitting } = this.#loaded ?? {};
    this.#loaded = undefined;
    await runnable?.release();
    await GPU.memory.forget(this, fitting && this.#poolOf(fitting));
  }

  release(): Promise<void> {
    if (GpuNetwork.#denoiser === this) GpuNetwork.#denoiser = undefined;
    return this.unload();
  }

  #levelOf(demandAt: (level: number) => Demand, reserved: number): number {
    return GPU.memory.levelFor((level) => this.#fitting(demandAt(level), level).bytes, reserved);
  }

  /** For a guided step with a short prompt. */
  #bytesFor(latentSides: number[]): number {
    const [{ sample }, [{ name }]] = [this.graph, this.inputMetadata];
    if (sample?.[name].length !== 3) return GPU.memory.heldBy(this);
    const demand = { items: [{ ...sample, [name]: [sample[name][0], ...latentSides] }], batch: 2 };
    return this.#fitting(demand, this.#levelOf(() => demand, 0)).bytes;
  }

  get #exportedBatch(): number | undefined {
    return this.graph.document.inputs[0].shape?.[0];
  }

  #poolOf({ key, bytes, weightBytes }: Fitting): Pool | undefined {
    return providerFor(this.plan.platform).sharesPool
      ? { key: this.part.role + key, bytes: bytes - weightBytes, weightBytes }
      : undefined;
  }

  #batching({ batch }: Fitting): Batching {
    return { size: batch, fixed: providerFor(this.plan.platform).fixedSizes || this.#exportedBatch !== undefined };
  }

  /**
   * Within a job, guidance can end and a prompt's length can change at any step. Loading again for that would cost far
   * more than a full batch and an open length do.
   */
  #withEarlier(demand: Demand): Demand {
    const earlier = this.#loaded?.job === GPU.job ? this.#loaded.demand : undefined;
    const [{ name }] = this.inputMetadata;
    if (!earlier || text(earlier.items[0][name]) !== text(demand.items[0][name])) return demand;
    return { items: demandOf([...earlier.items, ...demand.items]).items, batch: Math.max(earlier.batch, demand.batch) };
  }

  #fitting({ items, batch: asked }: Demand, level: number): Fitting {
    const { passes, scoreBytes, slicesAll } = THRIFTS[level];
    const demand = { items, batch: this.#exportedBatch ?? Math.min(asked, passes) };
    const key = text([demand, scoreBytes, slicesAll]);
    const fitting = this.#fittings.get(key) ?? fitted(this.graph, this.plan, demand, THRIFTS[level]);
    this.#fittings = withLatest(this.#fittings, key, fitting, REMEMBERED_FITTINGS);
    return fitting;
  }

  #checkBudget({ bytes }: Fitting): void {
    const { job, memory: { budget }, notes } = GPU;
    if (bytes <= budget) return;
    const need = `The ${this.part.label} needs about ${formatBytes(bytes)} of GPU memory at this size`;
    if (job.vramBytes === undefined) notes.add(`${need}, and there is about ${formatBytes(budget)}: it may be slow`);
    else {throw new OverBudgetError(
        `${need}, and --vram-gb allows ${formatBytes(budget)}: raise that, or choose a smaller size or model`,
      );}
  }
}
