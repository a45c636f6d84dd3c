// Says when a sharp preview can be afforded. Times are in milliseconds.

/** Of the time that sampling takes. */
const SHARE = 0.05;
/** What a preview is taken to cost, in steps, until one has been timed. So a job of a few steps goes without. */
const GUESSED_STEPS = 0.25;

export class PreviewBudget {
  #credit = 0;
  #lastStep = Infinity;
  #isWarm = false;
  /** The least that has been timed. A preview that takes longer leaves a debt. */
  #perPixel?: number;

  /** A debt is carried into the next job, and savings are not. */
  beginJob(): void {
    this.#credit = Math.min(this.#credit, 0);
  }

  stepped(time: number): void {
    this.#credit += SHARE * time;
    this.#lastStep = time;
  }

  affords(pixels: number): boolean {
    return this.#credit >= (this.#perPixel === undefined ? GUESSED_STEPS * this.#lastStep : this.#perPixel * pixels);
  }

  previewed(time: number, pixels: number): void {
    this.#credit -= time;
    // The first includes loading, and on a GPU compiling.
    if (this.#isWarm) this.#perPixel = Math.min(this.#perPixel ?? Infinity, time / pixels);
    this.#isWarm = true;
  }
}
