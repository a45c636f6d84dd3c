// Checks a password or token, and the passes that browsers get for one. No server has to remember a login.

import { createHmac, hash, scryptSync, timingSafeEqual } from "node:crypto";

export const PASS_SECONDS = 30 * 24 * 60 * 60;
const [WINDOW_MS, GUESSES, ADDRESSES] = [60_000, 10, 100];

const same = (a: string, b: string): boolean =>
  timingSafeEqual(hash("sha256", a.normalize(), "buffer"), hash("sha256", b.normalize(), "buffer"));

export class Secrets {
  readonly #key: Uint8Array;
  readonly #misses = new Map<string, number>();
  #windowEnd = 0;

  constructor(private readonly secrets: string[], private readonly now: () => number = Date.now) {
    // Slow to derive, so that a stolen pass is no quick way to test guesses.
    this.#key = scryptSync(JSON.stringify(secrets), "easel login", 32);
  }

  /** `spellings` are one guess. An address that has guessed too often gets the seconds to wait, even if it is right. */
  check(spellings: string[], address: string): { right: boolean; wait?: number } {
    if (this.now() >= this.#windowEnd) {
      this.#misses.clear();
      this.#windowEnd = this.now() + WINDOW_MS;
    }
    // Someone with many addresses gains little by them.
    const guesser = this.#misses.has(address) || this.#misses.size < ADDRESSES ? address : "others";
    const misses = this.#misses.get(guesser) ?? 0;
    if (misses >= GUESSES) return { right: false, wait: Math.ceil((this.#windowEnd - this.now()) / 1000) };
    const right = this.secrets.some((secret) => spellings.some((text) => same(text.trim(), secret)));
    if (!right) this.#misses.set(guesser, misses + 1);
    return { right };
  }

  pass(expiry: number = this.now() + 1000 * PASS_SECONDS): string {
    return `${expiry}.${createHmac("sha256", this.#key).update(String(expiry)).digest("base64url")}`;
  }

  accepts(pass = ""): boolean {
    const expiry = parseInt(pass);
    return expiry > this.now() && same(pass, this.pass(expiry));
  }
}
