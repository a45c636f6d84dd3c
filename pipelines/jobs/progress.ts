import type { Params } from "../params.ts";
import type { PartEvent } from "../recipe.ts";
import type { Progress } from "./job.ts";

/** The first steps are slow while the runtime grows its memory, so only the latest predict the rest. */
const REMEMBERED_STEPS = 5;

export const total = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const mean = (values: number[]): number => total(values) / values.length;

/** A running job's progress. It lives in memory only: a job that a restart interrupts begins again. */
export class Tracker {
  preview?: string;
  #stage: Progress["stage"] = "loading";
  #done = 0;
  #pictures = 0;
  #lastEvent = 0;
  #stepTimes: number[] = [];
  #decodeTime = 0;
  #part?: PartEvent & { began: number; latest: number };
  /** The steps of each picture. */
  readonly #plan: number[];

  constructor(work: Pick<Params, "steps" | "batch"> | number[]) {
    this.#plan = Array.isArray(work) ? work : Array(work.batch).fill(work.steps);
  }

  step(index: number, step: number, now: number): void {
    if (step > 0) this.#stepTimes = [...this.#stepTimes, now - this.#lastEvent].slice(-REMEMBERED_STEPS);
    this.#stage = step < this.#plan[index] ? "sampling" : "decoding";
    this.#part = undefined;
    this.#done = total(this.#plan.slice(0, index)) + step;
    this.#lastEvent = now;
  }

  part(event: PartEvent, now: number): void {
    this.#part = { ...event, began: event.part > 0 && this.#part ? this.#part.began : now, latest: now };
  }

  picture(now: number): void {
    this.#decodeTime = now - this.#lastEvent;
    this.#pictures++;
  }

  get progress(): Progress {
    const steps = total(this.#plan);
    const stepTime = mean(this.#stepTimes);
    // Until a decode has been timed: Stable Diffusion's costs about one and a half guided steps.
    const left = (steps - this.#done) * stepTime +
      Math.max(this.#plan.length - this.#pictures, 0) * (this.#decodeTime || 1.5 * stepTime);
    const secondsLeft = this.#stepTimes.length ? Math.ceil(left / 1000) : null;
    const progress = { stage: this.#stage, queuePosition: null, step: this.#done, steps, secondsLeft };
    if (!this.#part) return progress;
    const { stage, part, parts, began, latest } = this.#part;
    const later = this.#done < steps ? left : 0;
    const partsLeft = (parts - part) * (latest - began) / part;
    return {
      ...progress,
      stage,
      part,
      parts,
      secondsLeft: part > 0 && stage !== "preparing" ? Math.ceil((partsLeft + later) / 1000) : null,
    };
  }
}
