// What has been found out about one GPU, kept between runs. Losing it costs only the time to find it out again.

import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { makePrivateFolder, writeAtomically } from "../../../lib/disk.ts";

const entriesSchema = z.record(z.string(), z.object({ value: z.number(), until: z.number() }));
type Entries = z.infer<typeof entriesSchema>;

const DAY_MS = 86_400e3;

export class Records {
  readonly #path?: string;
  #entries: Entries = {};

  /** Another `identity`, as after a driver's update, begins with none. Without a folder they end with the process. */
  constructor(folder?: string, identity?: unknown) {
    this.#path = folder && join(folder, `gpu-${hash("sha256", JSON.stringify(identity)).slice(0, 16)}.json`);
    this.#read();
  }

  get(key: string): number | undefined {
    return this.#entries[key]?.value;
  }

  /** With the rest of each key. */
  beginningWith(prefix: string): [string, number][] {
    return Object.entries(this.#entries).filter(([key]) => key.startsWith(prefix))
      .map(([key, { value }]) => [key.slice(prefix.length), value]);
  }

  /** It lasts at least as long as this process. Gives whether it was saved for others. */
  async set(key: string, value: number, days: number): Promise<boolean> {
    // Another runner may have added to them.
    this.#read();
    this.#entries[key] = { value, until: Date.now() + days * DAY_MS };
    if (!this.#path) return false;
    try {
      makePrivateFolder(dirname(dirname(this.#path)));
      await Deno.mkdir(dirname(this.#path), { recursive: true });
      await writeAtomically(this.#path, new TextEncoder().encode(JSON.stringify(this.#entries, null, 1)));
      return true;
    } catch {
      // A full disk is no reason to fail the job here.
      return false;
    }
  }

  #read(): void {
    try {
      const stored = Object.entries(entriesSchema.parse(JSON.parse(readFileSync(this.#path ?? "", "utf8"))));
      this.#entries = { ...this.#entries, ...Object.fromEntries(stored.filter(([, { until }]) => until > Date.now())) };
    } catch {
      // There are none yet, or the file is damaged and will be written anew.
    }
  }
}
