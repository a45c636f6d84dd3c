/** A longer delay overflows, and fires at once. It is nearly 25 days. */
const LONGEST_MS = 2 ** 31 - 1;

/** Calls `onIdle` once nothing has happened for `seconds`, or never if that is 0. It keeps no process alive. */
export class IdleTimer {
  #timer?: ReturnType<typeof setTimeout>;
  #acting?: Promise<void>;

  constructor(private readonly seconds: number, private readonly onIdle: () => Promise<void>) {}

  start(): void {
    clearTimeout(this.#timer);
    if (this.seconds === 0) return;
    this.#timer = setTimeout(() => this.#acting = this.onIdle(), Math.min(1000 * this.seconds, LONGEST_MS));
    Deno.unrefTimer(this.#timer);
  }

  /** If it is too late for that, waits until `onIdle` has finished. */
  async cancel(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#acting;
  }
}
