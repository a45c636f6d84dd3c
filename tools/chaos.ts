// Kills the server and its runners at seeded moments, and checks that nothing is lost, half written or left running:
// deno run -A tools/chaos.ts [kills] [seed]

import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import sharp from "sharp";
import { uniformStream } from "../pipelines/diffusion/random.ts";
import { EXPECTED_PICTURE, toyFolder, ToyServer, waitFor } from "./toy-server.ts";

const KILLS = [
  ["server", "start-up"],
  ["server", "submission"],
  ["server", "preparing"],
  ["server", "working"],
  ["server", "saving"],
  ["runner", "start-up"],
  ["runner", "preparing"],
  ["runner", "working"],
  ["runner", "saving"],
] as const;
export type Kill = typeof KILLS[number];

const ORPHAN_SECONDS = 5;
const BACKLOG = 20;
/** Throws for a file that is cut off. */
const pixelsOf = (png: string | Uint8Array): Promise<Uint8Array> => sharp(png).removeAlpha().raw().toBuffer();

class Trial implements AsyncDisposable {
  readonly acknowledged: string[] = [];
  readonly #decoded = new Set<string>();
  readonly #folder = toyFolder();
  readonly #output = join(this.#folder.path, "data/output");
  readonly #cache = join(this.#folder.path, "data/cache");
  #server = new ToyServer(this.#folder.path);
  runnerKills = 0;
  slowestOrphanMs = 0;

  constructor(private readonly random: () => number) {
    Deno.mkdirSync(this.#output, { recursive: true });
  }

  async kill([victim, moment]: Kill): Promise<void> {
    const pause = (mostMs: number): Promise<void> => sleep(this.random() * mostMs);
    const runner = (): Promise<number> => waitFor("a runner", () => this.#server.runner());
    const posts: Promise<unknown>[] = [];
    const afresh = moment === "start-up" || moment === "preparing";
    if (afresh) await this.#stop("SIGINT");
    if (moment === "preparing") rmSync(this.#cache, { recursive: true, force: true });
    this.#revive();
    // Kills come faster than jobs finish, and the queue would reach its limit.
    const overdue = this.acknowledged.at(-BACKLOG);
    if (overdue && !afresh) await this.#server.finished(overdue);
    if (moment === "start-up" && victim === "server") {
      await pause(1500);
    } else if (moment === "submission") {
      await this.#server.url();
      // A refusal is a fault, and a broken connection is not.
      const post = (): Promise<void> => this.#submit().catch((error) => assert.ok(error instanceof TypeError, error));
      posts.push(post(), post(), post(), post());
      await Promise.race(posts).then(() => pause(10));
    } else {
      for (let i = 0; i < 2; i++) await this.#submit();
      if (moment === "start-up") await runner().then(() => pause(300));
      else if (moment === "preparing") await waitFor("the cache", () => existsSync(this.#cache)).then(() => pause(300));
      else if (moment === "saving") await this.#nextSave();
      else await this.#nextSave().then(() => this.#submit()).then(() => pause(100));
    }
    if (victim === "runner") {
      const pid = await runner();
      Deno.kill(pid, "SIGKILL");
      this.runnerKills++;
      await waitFor("the runner to die", () => this.#server.runner() !== pid);
    } else {
      await this.#stop("SIGKILL");
      await Promise.all(posts);
    }
    await this.#checkFiles();
  }

  /** The writes that a kill has cut short. */
  get tornWrites(): number {
    return readdirSync(this.#output).filter((name) => name.endsWith(".tmp")).length;
  }

  /** Waits for every acknowledged job. */
  async verdict(): Promise<Record<"done" | "failed" | "retried" | "resumed", number>> {
    this.#revive();
    const [expected, counts] = [await pixelsOf(EXPECTED_PICTURE), { done: 0, failed: 0, retried: 0, resumed: 0 }];
    for (const id of this.acknowledged) {
      const { status, outputs, notes, error } = await this.#server.finished(id);
      if (notes.some((note) => note.includes("runner process died"))) counts.retried++;
      if (notes.some((note) => note.includes("server stopped"))) counts.resumed++;
      if (status === "failed") {
        assert.match(error ?? "", /SIGKILL.*twice/);
        counts.failed++;
        continue;
      }
      assert.deepEqual([status, outputs.length], ["done", 1], id);
      const pixels = await pixelsOf(await (await fetch(`${await this.#server.url()}/output/${outputs[0]}`)).bytes());
      const difference = pixels.reduce((total, value, i) => total + Math.abs(value - expected[i]), 0);
      assert.ok(
        pixels.length === expected.length && difference / pixels.length < 0.5,
        `Job ${id} drew another picture`,
      );
      counts.done++;
    }
    assert.ok(counts.retried + counts.failed <= this.runnerKills, "Runners died that were not killed");
    await this.#checkFiles();
    return counts;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _folder = this.#folder;
    await this.#stop("SIGKILL");
  }

  async #submit(): Promise<void> {
    this.acknowledged.push(await this.#server.submit());
  }

  /** Until a picture is being written, which one more job makes sure of. */
  async #nextSave(): Promise<void> {
    using watcher = Deno.watchFs(this.#output);
    await this.#submit();
    for await (const { kind } of watcher) if (kind === "create") return;
  }

  #revive(): void {
    if (!this.#server.running) this.#server = new ToyServer(this.#folder.path);
  }

  async #stop(signal: Deno.Signal): Promise<void> {
    await this.#server.stop(signal);
    const began = Date.now();
    await waitFor("the server's children to end", () => this.#server.children().length === 0, ORPHAN_SECONDS);
    this.slowestOrphanMs = Math.max(this.slowestOrphanMs, Date.now() - began);
  }

  /** The server would send any of these. */
  async #checkFiles(): Promise<void> {
    for (const name of readdirSync(this.#output).filter((name) => name.endsWith(".png"))) {
      const path = join(this.#output, name);
      const version = `${name} ${Deno.statSync(path).mtime?.getTime()}`;
      if (!this.#decoded.has(version)) await pixelsOf(path);
      this.#decoded.add(version);
    }
  }
}

/** Throws at the first broken promise. The seed fixes the delays; what they hit varies with the machine. */
export async function chaos(kills: Kill[], seed: number): Promise<Record<string, number>> {
  await using trial = new Trial(uniformStream(seed));
  for (const kill of kills) await trial.kill(kill);
  const counts = await trial.verdict();
  const { acknowledged, tornWrites, slowestOrphanMs } = trial;
  return { acknowledged: acknowledged.length, ...counts, tornWrites, slowestOrphanMs };
}

if (import.meta.main) {
  const [count = 100, seed = 1] = Deno.args.map(Number);
  const random = uniformStream(seed);
  const kills = Array.from({ length: count }, () => KILLS[Math.floor(random() * KILLS.length)]);
  console.table(
    KILLS.map((kill) => ({ victim: kill[0], moment: kill[1], kills: kills.filter((k) => k === kill).length })),
  );
  console.log(await chaos(kills, seed));
}
