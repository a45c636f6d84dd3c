/** Single flight: one task at a time. Waiting work stays in the store, so the lock keeps no queue of its own. */
export class DeviceLock {
  #flight?: Promise<void>;

  get held(): boolean {
    return this.#flight !== undefined;
  }

  /** Holds the lock until the task settles. The task starts only after it is taken, so it cannot re-enter. */
  run(task: () => Promise<void>): Promise<void> {
    if (this.#flight) throw new Error("Cannot take the device lock: it is held");
    return this.#flight = Promise.resolve().then(task).finally(() => this.#flight = undefined);
  }

  async free(): Promise<void> {
    await this.#flight;
  }
}
