// The real program on a free port, with a toy model from the tests' fixtures. It reads /proc, and so needs Linux.

import { cpSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { V8_FLAGS } from "../lib/memory.ts";
import type { Progress, Status } from "../studio/jobs/job.ts";
import { PARENT_VARIABLE } from "../studio/jobs/parent.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const REFERENCE = join(ROOT, "tests/fixtures/reference");
const TOY: { name: string; parts: Record<string, string>; files: Record<string, string>; request: Fields } = JSON
  .parse(Deno.readTextFileSync(join(REFERENCE, "pictures.json")))
  .find(({ name }: { name: string }) => name === "diffusers-2022");

/** What diffusers draws for a job that changes no field. */
export const EXPECTED_PICTURE = join(REFERENCE, "pictures", `${TOY.name}.png`);

type Fields = Record<string, string | number>;

export interface JobReply {
  id: string;
  status: Status;
  outputs: string[];
  notes: string[];
  error: string | null;
  progress: Progress;
}

/** A temporary folder with `models/toy` in it. */
export function toyFolder(): { path: string } & Disposable {
  const path = Deno.makeTempDirSync({ prefix: "easel-toy-" });
  const within = (name: string): string => join(path, "models/toy", name);
  Object.entries(TOY.parts).forEach(([to, part]) =>
    cpSync(join(REFERENCE, "parts", part), within(to), { recursive: true })
  );
  for (const [name, text] of Object.entries(TOY.files)) {
    Deno.mkdirSync(dirname(within(name)), { recursive: true });
    Deno.writeTextFileSync(within(name), text);
  }
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export async function waitFor<T>(what: string, look: () => T | Promise<T>, seconds = 120): Promise<NonNullable<T>> {
  for (const began = Date.now(); Date.now() - began < 1000 * seconds; await sleep(10)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Waited ${seconds} s in vain for ${what}`);
}

/** Empty once the process has gone. */
export function processFile(pid: number, name: string): string {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/${name}`);
  } catch {
    return "";
  }
}

export class ToyServer implements AsyncDisposable {
  readonly pid: number;
  log = "";
  running = true;
  readonly #ended: Promise<unknown>;

  /** `through` is a command that prepares the process and then becomes the one in its arguments. */
  constructor(folder: string, flags: string[] = [], through: string[] = []) {
    const places = ["--port", "0", "--models", join(folder, "models"), "--data", join(folder, "data")];
    const inherited = Object.entries(Deno.env.toObject()).filter(([name]) => !name.startsWith("EASEL_"));
    const deno = [Deno.execPath(), "run", "-A", V8_FLAGS];
    const [program, ...args] = [...through, ...deno, join(ROOT, "main.ts"), ...places, ...flags];
    const child = new Deno.Command(program, {
      args,
      clearEnv: true,
      env: { ...Object.fromEntries(inherited), [PARENT_VARIABLE]: String(Deno.pid) },
      // In a process group of its own, its children can be found after its death.
      detached: true,
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.pid = child.pid;
    const readers = [child.stdout, child.stderr].map(async (stream) => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) this.log += text;
    });
    this.#ended = Promise.all([child.status.then(() => this.running = false), ...readers]);
  }

  /** Waits until it listens. */
  url(): Promise<string> {
    return waitFor("the server to start", () => {
      if (!this.running) throw new Error(`The server has ended:\n${this.log}`);
      return this.log.match(/Easel is at (\S+)\n/)?.[1];
    });
  }

  /** The living processes that it has started. */
  children(): number[] {
    return readdirSync("/proc").map(Number).filter((pid) => {
      const [state, _parent, group] = pid ? processFile(pid, "stat").replace(/.*\) /s, "").split(" ") : [];
      return pid !== this.pid && Number(group) === this.pid && state !== "Z";
    });
  }

  runner(): number | undefined {
    return this.children().find((pid) => processFile(pid, "cmdline").split("\0").includes("runner"));
  }

  /** Gives the id of a job that was acknowledged, and else throws. */
  async submit(fields: Fields = {}, headers: Record<string, string> = {}): Promise<string> {
    const body = JSON.stringify({ ...TOY.request, model: "toy", platform: "cpu", ...fields });
    const response = await fetch(`${await this.url()}/txt2img`, { method: "POST", body, headers });
    const { id, error } = await response.json();
    if (response.status !== 202) throw new RangeError(`A job was refused with ${response.status}: ${error}`);
    return id;
  }

  async job(id: string): Promise<JobReply> {
    const response = await fetch(`${await this.url()}/jobs/${id}`);
    if (!response.ok) throw new Error(`Job ${id} is lost: ${await response.text()}`);
    return response.json();
  }

  finished(id: string): Promise<JobReply> {
    return waitFor(`job ${id}`, async () => [await this.job(id)].find(({ status }) => !/queued|running/.test(status)));
  }

  async stop(signal: Deno.Signal): Promise<void> {
    if (this.running) Deno.kill(this.pid, signal);
    await this.#ended;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop("SIGKILL");
  }
}
