// Checks a password or token, and the passes that browsers get for one. A server remembers only the logins that ended.

import { createHmac, hash, randomBytes, scryptSync, timingSafeEqual } from "node:crypto";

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

  /** A login's id and its signature. The id is its expiry, and a random part that tells it from every other. */
  pass(expiry: number = this.now() + 1000 * PASS_SECONDS): string {
    const login = `${expiry}.${randomBytes(16).toString("hex")}`;
    return `${login}.${this.#signature(login)}`;
  }

  /** The id of the login that a genuine pass stands for, until it expires. Older passes have no random part. */
  loginOf(pass = ""): string | undefined {
    const [, login, signature] = pass.match(/^(\d+(?:\.[0-9a-f]{32})?)\.([\w-]+)$/) ?? [];
    return parseInt(login) > this.now() && same(signature, this.#signature(login)) ? login : undefined;
  }

  accepts(pass = ""): boolean {
    return this.loginOf(pass) !== undefined;
  }

  #signature(login: string): string {
    return createHmac("sha256", this.#key).update(login).digest("base64url");
  }
}
