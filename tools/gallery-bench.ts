// Times the gallery and a tab at 100 and at 10,000 pictures: deno run -A tools/gallery-bench.ts

import { join } from "node:path";
import { defaultParams } from "../pipelines/request/params.ts";
import { createApp } from "../routes/app.tsx";
import { JobStore } from "../studio/jobs/store.ts";
import { openStudio } from "../studio/studio.ts";

const PAGES = ["/gallery", "/gallery?page=999", "/gallery?q=caf%C3%A9+7", "/gallery?favourites=true", "/txt2img"];
const RUNS = 21;
const client = crypto.randomUUID();

function fill(path: string, count: number): void {
  const store = new JobStore(path);
  const size = { width: 512, height: 512 };
  const defaults = { scheduler: "euler", spacing: "model", steps: 20, cfg: 7, ...size } as const;
  for (let i = 0; i < count; i++) {
    const prompt = `a café on street ${i}, oil painting, warm evening light, highly detailed`;
    const params = { ...defaultParams({ id: "starter", defaults }), prompt, seed: i };
    const outputs = [`txt2img_${i}_job${i}_0.png`];
    const rest = { seedDrawn: false, notes: [], error: null, createdAt: i, startedAt: i, finishedAt: i };
    store.add({ id: `job${i}`, client, status: "done", platform: "cpu", params, size, outputs, ...rest });
    if (i % 2) store.history.mark(outputs, "favourite", true);
  }
  store.close();
}

async function medians(count: number): Promise<number[]> {
  const data = await Deno.makeTempDir();
  fill(join(data, "easel.db"), count);
  const studio = openStudio({ data, models: join(data, "models"), hub: { url: "" }, probes: [], log: console.log });
  const [app, results] = [createApp(studio), [] as number[]];
  for (const page of PAGES) {
    const times: number[] = [];
    while (times.length < RUNS) {
      const began = performance.now();
      await (await app.request(page, { headers: { Cookie: `easel_client=${client}` } })).text();
      times.push(performance.now() - began);
    }
    results.push(times.sort((a, b) => a - b)[RUNS >> 1]);
  }
  await studio[Symbol.asyncDispose]();
  await Deno.remove(data, { recursive: true });
  return results;
}

const [few, many] = [await medians(100), await medians(10_000)];
console.table(PAGES.map((page, i) => ({
  page,
  "ms at 100": few[i].toFixed(1),
  "ms at 10,000": many[i].toFixed(1),
  "ratio": (many[i] / few[i]).toFixed(1),
})));
