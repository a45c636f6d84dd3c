// How a busy server answers, and how its memory goes over many jobs: deno run -A tools/bench/load.ts [pages|memory]

import { setTimeout as sleep } from "node:timers/promises";
import { uniformStream } from "../../pipelines/diffusion/random.ts";
import { processFile, toyFolder, ToyServer, waitFor } from "../toy-server.ts";

const [STREAMS, VISITORS, SECONDS, LONGEST_PAUSE_MS] = [200, 4, 60, 400];
const [JOBS, JOBS_AT_ONCE, SAMPLES] = [1000, 10, 10];
/** The toy takes many steps a second, and each is news for those who follow it. */
const LONG_JOB = { steps: 200, batch: 16, width: 256, height: 256 };
/** More than end during the measurement. */
const JOBS_RUN = 6;

const newBrowser = (): { Cookie: string } => ({ Cookie: `easel_client=${crypto.randomUUID()}` });

async function read(url: string, headers: Record<string, string>): Promise<void> {
  const response = await fetch(url, { headers });
  await response.bytes();
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
}

/** The cores' time so far, and the part of it that a virtual machine's host gave to others. */
function cpuTicks(): { all: number; stolen: number } {
  const ticks = Deno.readTextFileSync("/proc/stat").split(/\s+/).slice(1, 9).map(Number);
  return { all: ticks.reduce((a, b) => a + b), stolen: ticks[7] };
}

async function pages(server: ToyServer): Promise<void> {
  const [url, visitor] = [await server.url(), newBrowser()];
  const page = { ...visitor, Accept: "text/html" };
  const post = { method: "POST", headers: page, body: "model=toy&steps=2&batch=12&width=64&height=64" };
  const form = { ...post, headers: { ...page, "Content-Type": "application/x-www-form-urlencoded" } };
  const posted = await fetch(`${url}/txt2img`, form);
  await posted.bytes();
  const { id: earlier } = await server.finished(posted.url.split("/").at(-1) ?? "");

  // Each stream follows a job of its own, the first few, which run meanwhile, and the last, which keeps it open.
  const browsers = Array.from({ length: STREAMS }, newBrowser);
  const ids: string[] = [];
  for (const browser of browsers) ids.push(await server.submit(LONG_JOB, browser));
  let [events, open] = [0, 0];
  const follow = async (headers: Record<string, string>, i: number): Promise<void> => {
    const jobs = [...ids.slice(0, JOBS_RUN), ids[i], ids.at(-1)].map((id) => `job=${id}`);
    const { body } = await fetch(`${url}/events?${jobs.join("&")}`, { headers });
    open++;
    for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) events += text.split("\n\n").length - 1;
  };
  // They break off when the server is killed.
  browsers.forEach((headers, i) => follow(headers, i).catch(() => {}).finally(() => open--));
  await waitFor("the streams", () => open === STREAMS && events >= (JOBS_RUN + 1) * STREAMS);

  const random = uniformStream(1);
  const paths = ["/txt2img", "/img2img", "/gallery", "/models", `/jobs/${earlier}`];
  for (const path of paths) await read(url + path, page);
  const [times, began, eventsBefore, before] = [[] as number[], performance.now(), events, cpuTicks()];
  await Promise.all(Array.from({ length: VISITORS }, async (_, offset) => {
    for (let i = 0; performance.now() - began < 1000 * SECONDS; i++) {
      const asked = performance.now();
      await read(url + paths[(i + offset) % paths.length], page);
      times.push(performance.now() - asked);
      await sleep(random() * LONGEST_PAUSE_MS);
    }
  }));
  const perSecond = Math.round(1000 * (events - eventsBefore) / (performance.now() - began));
  const at = (share: number): string => times.sort((a, b) => a - b)[Math.ceil(share * times.length) - 1].toFixed(1);
  console.log(`${times.length} pages beside ${open} streams, which got ${perSecond} events a second`);
  console.log(`Median ${at(0.5)} ms, 99th percentile ${at(0.99)} ms, slowest ${at(1)} ms`);
  const { all, stolen } = cpuTicks();
  console.log(`The host took ${Math.round(100 * (stolen - before.stolen) / (all - before.all))} % of the cores' time`);
}

async function memory(server: ToyServer): Promise<void> {
  const url = await server.url();
  const megabytes = (pid = 0): number =>
    Math.round(Number(processFile(pid, "status").match(/VmRSS:\s*(\d+)/)?.[1]) / 1024);
  console.log("Jobs\tServer MB\tRunner MB");
  for (let done = JOBS_AT_ONCE; done <= JOBS; done += JOBS_AT_ONCE) {
    await Promise.all(Array.from({ length: JOBS_AT_ONCE }, async (_, i) => {
      const id = await server.submit({ seed: done + i, prompt: `picture number ${done + i}` });
      await read(`${url}/jobs/${id}/events`, {});
      await read(`${url}/jobs/${id}`, { Accept: "image/png" });
      await read(`${url}/jobs/${id}`, { Accept: "text/html" });
    }));
    if (done % (JOBS / SAMPLES) === 0) {
      console.log(`${done}\t${megabytes(server.pid)}\t\t${megabytes(server.runner())}`);
    }
  }
}

for (const measure of [pages, memory].filter(({ name }) => name === (Deno.args[0] ?? name))) {
  using folder = toyFolder();
  await using server = new ToyServer(folder.path);
  await measure(server);
}
