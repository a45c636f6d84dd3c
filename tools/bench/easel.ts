// Times the real server, over HTTP.

import { fileURLToPath } from "node:url";

export interface Figures {
  /** From request to PNG, with the model loaded. */
  seconds: number;
  steps: number[];
  /** At the peak. */
  bytes: number;
  /** From starting the process until the model can be used. */
  start: number;
  oneStep?: number;
  inGraphs?: number;
}

type Fields = Record<string, string | number>;

const PROMPT = "a lighthouse on a cliff at sunset, oil painting";
export const since = (began: number): number => (performance.now() - began) / 1000;

export async function* linesOf(stream: ReadableStream<Uint8Array<ArrayBuffer>>): AsyncGenerator<string> {
  let rest = "";
  for await (const text of stream.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}

export class Server implements AsyncDisposable {
  readonly log: string[] = [];
  readonly #process: Deno.ChildProcess;
  readonly #url = Promise.withResolvers<string>();

  constructor(flags: string[]) {
    const args = ["run", "-A", fileURLToPath(new URL("../../main.ts", import.meta.url)), "--port", "0", ...flags];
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

  /** Of the server and its newest runner together. */
  get peakBytes(): number {
    const runner = this.log.findLast((line) => line.startsWith("Runner "))?.split(" ")[1];
    const peaks = [this.#process.pid, runner].map((pid) =>
      Deno.readTextFileSync(`/proc/${pid}/status`).match(/VmHWM:\s*(\d+)/)?.[1]
    );
    return 1024 * (Number(peaks[0]) + Number(peaks[1]));
  }

  /** What the server and all its runners hold now. */
  get bytes(): number {
    const runners = this.log.flatMap((line) => line.match(/^Runner (\d+)/)?.[1] ?? []);
    return [this.#process.pid, ...runners].reduce<number>((total, pid) => {
      try {
        return total + 1024 * Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(/VmRSS:\s*(\d+)/)?.[1] ?? 0);
      } catch {
        return total;
      }
    }, 0);
  }

  async time(tab: string, fields: Fields): Promise<Pick<Figures, "seconds" | "steps"> & { png: Uint8Array }> {
    const url = await this.#url.promise;
    const times = [performance.now()];
    const body = JSON.stringify({ platform: "cpu", ...fields });
    const { id, error } = await (await fetch(`${url}/${tab}`, { method: "POST", body })).json();
    if (error) throw new Error(error);
    for await (const line of linesOf((await fetch(`${url}/jobs/${id}/events`)).body ?? new ReadableStream())) {
      const job = line.startsWith("data: {") && JSON.parse(line.slice(6));
      if (job.error || job.notes?.length) throw new Error(job.error ?? job.notes.join());
      if (job.progress?.step >= times.length) times.push(performance.now());
    }
    const png = await (await fetch(`${url}/jobs/${id}`, { headers: { Accept: "image/png" } })).bytes();
    return { png, seconds: since(times[0]), steps: times.slice(1).map((time, i) => (time - times[i]) / 1000) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.kill("SIGINT");
    await this.#process.status;
  }
}

/** A model is prepared by one server, and then timed on another. */
export async function timeEasel(flags: string[], model: string, speed: string, steps: number): Promise<Figures> {
  const shared = { model, speed, scheduler: "euler", seed: 1 };
  const smallest = { ...shared, width: 64, height: 64, steps: 1, cfg: 1 };
  {
    await using first = new Server(flags);
    console.error(`  first start: ${(await first.time("txt2img", smallest)).seconds.toFixed(1)} s`);
  }
  const began = performance.now();
  await using server = new Server(flags);
  await server.time("txt2img", smallest);
  const start = since(began);
  const { png: _, ...job } = await server.time("txt2img", {
    ...shared,
    prompt: PROMPT,
    width: 512,
    height: 512,
    steps,
    cfg: 7,
  });
  const inGraphs = parseFloat(server.log.findLast((line) => line.startsWith("ONNX graphs took "))?.split(" ")[3] ?? "");
  const bytes = server.peakBytes;
  const oneStep = await server.time("txt2img", { ...smallest, prompt: `${PROMPT}.`, width: 512, height: 512 });
  return { ...job, start, bytes, inGraphs, oneStep: oneStep.seconds };
}
