// Which networks are on a GPU, and how far each must economise to stay within the budget.

import { THRIFTS } from "./thrift.ts";

export interface Resident {
  /** Loading it again takes so long that the others rather make do with less. */
  readonly isCostly: boolean;
  unload(): Promise<void>;
}

/** Working memory that outlasts its network until the GPU is empty. The same graph can use it again. */
export interface Pool {
  key: string;
  bytes: number;
}

export interface Need {
  bytes: number;
  pool?: Pool;
}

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

  /** The first level that fits without unloading a costly network; or else alone; or else the last. */
  levelFor(resident: Resident, needAt: (level: number) => Need): number {
    const [levels, others] = [[...THRIFTS.keys()].slice(this.floor), this.#others(resident)];
    const costly = others.filter(({ isCostly }) => isCostly);
    const fitsBeside = (level: number): boolean => {
      const { bytes, pool } = needAt(level);
      // Where pools outlast their networks, unloading only some of those gains little.
      const staying = (pool && costly.length > 0 ? others : costly).map((other) => this.heldBy(other));
      const stranded = [...this.#stranded].filter(([key]) => costly.length > 0 && key !== pool?.key);
      return bytes + total(staying) + total(stranded.map(([, bytes]) => bytes)) <= this.budget;
    };
    return levels.find((level) => !THRIFTS[level].alone && fitsBeside(level)) ??
      levels.find((level) => needAt(level).bytes <= this.budget) ?? THRIFTS.length - 1;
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

  forget(resident: Resident, pool?: Pool): void {
    this.#held.delete(resident);
    if (pool) this.#stranded.set(pool.key, pool.bytes);
    if (this.#held.size === 0) this.#stranded.clear();
  }

  #others(resident: Resident): Resident[] {
    return [...this.#held.keys()].filter((other) => other !== resident);
  }
}
