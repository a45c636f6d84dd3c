// Loads a full-size checkpoint, compares it with diffusers, and reports time and memory.
// deno run -A tools/bench/checkpoint.ts FOLDER sd15|sdxl [exact|fast], on what tools.checkpoints.full_size wrote.

import { join } from "node:path";
import { Image } from "imagescript";
import { Server, SMALLEST_JOB } from "./easel.ts";

const [folder, model, speed = "exact"] = Deno.args;
const side = model === "sdxl" ? 1024 : 512;
const data = await Deno.makeTempDir({ dir: folder, prefix: ".data-" });
const flags = ["--models", folder, "--data", data];

async function measure(server: Server, label: string, fields: object, expected?: string): Promise<void> {
  let peak = 0;
  const watch = setInterval(() => peak = Math.max(peak, server.bytes), 50);
  const { seconds, steps, png } = await server.time("txt2img", { ...fields, model, speed }).finally(() =>
    clearInterval(watch)
  );
  const figures = [`${seconds.toFixed(1)} s`, `${(peak / 1e9).toFixed(1)} GB`];
  if (steps.length > 1) figures.push(`last step ${steps[steps.length - 1].toFixed(1)} s`);
  if (expected) {
    const [a, b] = [await Image.decode(new Uint8Array(png)), await Image.decode(await Deno.readFile(expected))];
    const levels = a.bitmap.reduce((total, value, i) => total + Math.abs(value - b.bitmap[i]), 0) /
      (3 * a.width * a.height);
    figures.push(`${levels.toFixed(4)} levels from diffusers`);
  }
  console.log(`${label}: ${figures.join(", ")}`);
}

async function compare(server: Server, name: string): Promise<void> {
  const { request } = JSON.parse(await Deno.readTextFile(join(folder, "expected", `${name}.json`)));
  await measure(server, name, request, join(folder, "expected", `${name}.png`));
}

try {
  {
    await using first = new Server(flags);
    await measure(first, "first start", SMALLEST_JOB);
  }
  await using server = new Server(flags);
  await measure(server, "later start", SMALLEST_JOB);
  await compare(server, `${model}-2`);
  await measure(server, `${side} × ${side}, two guided steps`, {
    prompt: "a fox",
    width: side,
    height: side,
    steps: 2,
  });
  await measure(server, "start with a LoRA", { ...SMALLEST_JOB, prompt: `<lora:${model}-rank32:0.8>` });
  await compare(server, `${model}-lora-2`);
} finally {
  await Deno.remove(data, { recursive: true });
}
