// Times the real server, over HTTP.

import { join } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import { CHECKOUT } from "../release/script.ts";

export interface Figures {
  /** From request to PNG, with the model loaded. */
  seconds: number;
  steps: number[];
  /** At the peak. */
  bytes: number;
  /** From starting the process until the model can be used. */
  start?: number;
  oneStep?: number;
  inGraphs?: number;
  /** Given when `seconds` is extrapolated from so many steps. */
  timedSteps?: number;
}

export type Fields = Record<string, string | number>;
type Timed = Pick<Figures, "seconds" | "steps"> & { png: Uint8Array };

const PROMPT = "a lighthouse on a cliff at sunset, oil painting";
/** With the usual spacing, a job of few steps gets a note that it does not start at full noise. */
const SAMPLING = { scheduler: "euler", spacing: "trailing", seed: 1 };
export const SMALLEST_JOB = { ...SAMPLING, width: 64, height: 64, steps: 1, cfg: 1 };
const WATCH_MS = 50;
export const since = (began: number): number => (performance.now() - began) / 1000;

export async function* linesOf(stream: ReadableStream<Uint8Array<ArrayBuffer>>): AsyncGenerator<string> {
  let rest = "";
  for await (const text of stream.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}

/** What `deno task start` gives to Deno, before the program's name. */
function startFlags(): string[] {
  const words = manifest.tasks.start.split(" ");
  return words.slice(words.indexOf("deno") + 1, words.indexOf("main.ts"));
}

export class Server implements AsyncDisposable {
  readonly log: string[] = [];
  readonly #process: Deno.ChildProcess;
  readonly #url = Promise.withResolvers<string>();

  constructor(flags: string[]) {
    const args = [...startFlags(), join(CHECKOUT, "main.ts"), "--port", "0", ...flags];
    this.#process = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
    this.#read();
  }

  async #read(): Promise<void> {
    for await (const line of linesOf(this.#process.stdout)) {
      this.log.push(line);
      if (line.startsWith("Easel is at ")) this.#url.resolve(line.split(" ")[3]);
    }
    this.#url.reject(new Error("Easel did not start"));
  }

  /** Summed over the server and its runners that are alive. */
  #memory(line: "VmRSS" | "VmHWM"): number {
    const runners = this.log.flatMap((line) => line.match(/^Runner (\d+)/)?.[1] ?? []);
    return [this.#process.pid, ...runners].reduce<number>((total, pid) => {
      try {
        return total +
          1024 * Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(`${line}:\\s*(\\d+)`)?.[1] ?? 0);
      } catch {
        return total;
      }
    }, 0);
  }

  get peakBytes(): number {
    return this.#memory("VmHWM");
  }

  get bytes(): number {
    return this.#memory("VmRSS");
  }

  /** A runner ends once it has prepared a model, and its peak can only be read before that. */
  async withPeak<T>(work: Promise<T>): Promise<T & { bytes: number }> {
    let peak = 0;
    const watch = setInterval(() => peak = Math.max(peak, this.peakBytes), WATCH_MS);
    const result = await work.finally(() => clearInterval(watch));
    return { ...result, bytes: Math.max(peak, this.peakBytes) };
  }

  /** A note means that the job did not run as asked, and so is a failure, unless it begins as `note` does. */
  async time(tab: string, fields: Fields, note?: string): Promise<Timed> {
    const url = await this.#url.promise;
    const times = [performance.now()];
    const body = JSON.stringify({ platform: "cpu", ...fields });
    const { id, error } = await (await fetch(`${url}/${tab}`, { method: "POST", body })).json();
    if (error) throw new Error(error);
    let notes: string[] = [];
    for await (const line of linesOf((await fetch(`${url}/jobs/${id}/events`)).body ?? new ReadableStream())) {
      const job = line.startsWith("data: {") && JSON.parse(line.slice(6));
      notes = job.notes ?? notes;
      const unexpected = notes.filter((text) => !note || !text.startsWith(note));
      if (job.error || unexpected.length > 0) throw new Error(job.error ?? unexpected.join());
      if (job.progress?.step >= times.length) times.push(performance.now());
    }
    if (note && notes.length === 0) throw new Error(`The job lacks the note "${note}"`);
    const png = await (await fetch(`${url}/jobs/${id}`, { headers: { Accept: "image/png" } })).bytes();
    return { png, seconds: since(times[0]), steps: times.slice(1).map((time, i) => (time - times[i]) / 1000) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      this.#process.kill("SIGINT");
    } catch {
      // It has ended already, and the job's error says more.
    }
    await this.#process.status;
  }
}

export interface Drawing {
  side?: number;
  /** How the note begins that each job must have. */
  note?: string;
  withOneStep?: boolean;
}

/** On a new server, whose model should be prepared already. */
export async function timeEasel(
  flags: string[],
  model: string,
  speed: string,
  steps: number,
  { side = 512, note, withOneStep = true }: Drawing = {},
): Promise<Figures> {
  const began = performance.now();
  await using server = new Server(flags);
  const draw = (fields: Fields): Promise<Timed> =>
    server.time("txt2img", { ...SAMPLING, model, speed, width: side, height: side, ...fields }, note);
  await draw(SMALLEST_JOB);
  const start = since(began);
  const { png: _, ...job } = await draw({ prompt: PROMPT, steps, cfg: 7 });
  const inGraphs = parseFloat(server.log.findLast((line) => line.startsWith("ONNX graphs took "))?.split(" ")[3] ?? "");
  const bytes = server.peakBytes;
  // Easel remembers prompts, so this one is new.
  const oneStep = withOneStep ? await draw({ prompt: `${PROMPT}.`, steps: 1, cfg: 1 }) : undefined;
  return { ...job, start, bytes, inGraphs, oneStep: oneStep?.seconds };
}
