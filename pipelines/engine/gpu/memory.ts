// Which networks are on a GPU, and how far each must economise to stay within the budget.

import { THRIFTS } from "./thrift.ts";

export interface Resident {
  /** Loading it again takes so long that the others rather make do with less. */
  readonly isCostly: boolean;
  unload(): Promise<void>;
}

/** Memory that outlasts its network until the GPU is empty. */
export interface Pool {
  key: string;
  /** The same graph can use these again. */
  bytes: number;
  /** Nothing uses these again. */
  weightBytes: number;
}

export interface Need {
  bytes: number;
  pool?: Pool;
}

const WEIGHTS = "weights";

const total = (amounts: Iterable<number>): number => Iterator.from(amounts).reduce((sum, bytes) => sum + bytes, 0);

export class GpuMemory {
  budget = Infinity;
  /** The level that the present job begins at. */
  floor = 0;
  /** The one that was used last is last. */
  readonly #held = new Map<Resident, number>();
  readonly #stranded = new Map<string, number>();

  get bytes(): number {
    return total(this.#held.values()) + total(this.#stranded.values());
  }

  heldBy(resident: Resident): number {
    return this.#held.get(resident) ?? 0;
  }

  /** What the costly networks hold, other than this one. */
  heldBeside(resident: Resident): number {
    return total(this.#others(resident).filter(({ isCostly }) => isCostly).map((other) => this.heldBy(other)));
  }

  /** The first level that fits beside what is `reserved`; or else alone; or else the last. */
  levelFor(bytesAt: (level: number) => number, reserved: number): number {
    const levels = [...THRIFTS.keys()].slice(this.floor);
    return levels.find((level) => !THRIFTS[level].alone && bytesAt(level) + reserved <= this.budget) ??
      levels.find((level) => bytesAt(level) <= this.budget) ?? THRIFTS.length - 1;
  }

  /** Unloads others until there is room, the costly ones last. Gives whether one of those had to go. */
  async admit(resident: Resident, { bytes, pool }: Need): Promise<boolean> {
    this.#stranded.delete(pool?.key ?? "");
    const isShort = (): boolean =>
      THRIFTS[this.floor].alone || this.bytes - this.heldBy(resident) + bytes > this.budget;
    let lostCostly = false;
    for (const other of this.#others(resident).sort((a, b) => Number(a.isCostly) - Number(b.isCostly))) {
      if (!isShort()) break;
      await other.unload();
      lostCostly ||= other.isCostly;
    }
    if (isShort() && this.#stranded.size > 0) await resident.unload();
    this.#held.delete(resident);
    this.#held.set(resident, bytes);
    return lostCostly;
  }

  async forget(resident: Resident, pool?: Pool): Promise<void> {
    this.#held.delete(resident);
    if (pool) {
      this.#stranded.set(pool.key, pool.bytes);
      this.#stranded.set(WEIGHTS, (this.#stranded.get(WEIGHTS) ?? 0) + pool.weightBytes);
      // Loading the small ones again costs less than leaving gigabytes behind.
      for (const other of resident.isCostly ? this.#others(resident) : []) await other.unload();
    }
    if (this.#held.size === 0) this.#stranded.clear();
  }

  #others(resident: Resident): Resident[] {
    return [...this.#held.keys()].filter((other) => other !== resident);
  }
}
