import type { Params } from "../params.ts";
import type { Progress } from "./job.ts";

/** The first steps are slow while the runtime grows its memory, so only the latest predict the rest. */
const REMEMBERED_STEPS = 5;

const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

/** A running job's progress. It lives in memory only: a job that a restart interrupts begins again. */
export class Tracker {
  preview?: string;
  #stage: Progress["stage"] = "loading";
  #done = 0;
  #pictures = 0;
  #lastEvent = 0;
  #stepTimes: number[] = [];
  #decodeTime = 0;

  constructor(private readonly params: Pick<Params, "steps" | "batch">) {}

  step(index: number, step: number, now: number): void {
    if (step > 0) this.#stepTimes = [...this.#stepTimes, now - this.#lastEvent].slice(-REMEMBERED_STEPS);
    this.#stage = step < this.params.steps ? "sampling" : "decoding";
    this.#done = index * this.params.steps + step;
    this.#lastEvent = now;
  }

  picture(now: number): void {
    this.#decodeTime = now - this.#lastEvent;
    this.#pictures++;
  }

  get progress(): Progress {
    const steps = this.params.steps * this.params.batch;
    const stepTime = mean(this.#stepTimes);
    // Until a decode has been timed: Stable Diffusion's costs about one and a half guided steps.
    const left = (steps - this.#done) * stepTime +
      (this.params.batch - this.#pictures) * (this.#decodeTime || 1.5 * stepTime);
    const secondsLeft = this.#stepTimes.length ? Math.ceil(left / 1000) : null;
    return { stage: this.#stage, queuePosition: null, step: this.#done, steps, secondsLeft };
  }
}
