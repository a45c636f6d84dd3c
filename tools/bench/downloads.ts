// The server's memory while twenty clients download one large picture slowly, on Linux:
// deno run -A tools/bench/downloads.ts [CHECKOUT]

import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import sharp from "sharp";
import { CHECKOUT, scratchFolder } from "../release/script.ts";

const [CLIENTS, SIDE, SECONDS] = [20, 4096, 5];

const megabytes = (pid: number): number =>
  Math.round(Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(/VmRSS:\s+(\d+)/)?.[1]) * 1024 / 1e6);

async function addressOf(server: Deno.ChildProcess): Promise<URL> {
  let output = "";
  for await (const chunk of server.stdout.values({ preventCancel: true })) {
    const [, url] = (output += Buffer.from(chunk)).match(/Easel is at (\S+)\n/) ?? [];
    if (url) return new URL(url);
  }
  throw new Error(`Easel ended:\n${output}`);
}

/** Takes 100 kB a second, then hangs up. */
async function downloadSlowly({ hostname, port }: URL): Promise<void> {
  using connection = await Deno.connect({ hostname, port: Number(port) });
  await connection.write(Buffer.from("GET /output/large.png HTTP/1.1\r\nHost: localhost\r\n\r\n"));
  for (let tenths = 0; tenths < 10 * SECONDS; tenths++) await sleep(100, await connection.read(new Uint8Array(10e3)));
}

async function milliseconds(url: URL): Promise<number> {
  const start = performance.now();
  await (await fetch(url)).bytes();
  return Math.round(performance.now() - start);
}

await using folder = await scratchFolder();
const noise = sharp(randomBytes(3 * SIDE * SIDE), { raw: { width: SIDE, height: SIDE, channels: 3 } });
const { size } = await noise.toFile(join(folder.path, "large.png"));
const folders = ["--models", join(folder.path, "models"), "--data", join(folder.path, "data"), "--output", folder.path];
await using server = new Deno.Command(Deno.execPath(), {
  args: ["run", "-A", "main.ts", "--port", "0", ...folders],
  cwd: resolve(Deno.args[0] ?? CHECKOUT),
  stdout: "piped",
}).spawn();
const url = await addressOf(server);
const before = megabytes(server.pid);
const downloads = Array.from({ length: CLIENTS }, () => downloadSlowly(url));
await sleep(800 * SECONDS);
console.log(`${CLIENTS} downloads of ${Math.round(size / 1e6)} MB: from ${before} MB to ${megabytes(server.pid)} MB`);
await Promise.all(downloads);
console.log(`One at full speed: ${await milliseconds(new URL("/output/large.png", url))} ms`);
const thumbnail = new URL("/thumbnails/large.png", url);
console.log(`Its thumbnail: ${await milliseconds(thumbnail)} ms, then ${await milliseconds(thumbnail)} ms`);
