// Compares computed memory with a runner's real memory, on Linux with SwiftShader as the WebGPU device, whose buffers are
// the process's own: deno run -A tools/gpu-memory/measure.ts MODEL SIDE...

import { basename, dirname, resolve } from "node:path";
import { Server } from "../bench/easel.ts";
import { dryRun } from "./dry-run.ts";

const [path, sides] = [resolve(Deno.args[0]), Deno.args.slice(1).map(Number)];
const model = basename(path).replace(/\.(safetensors|ckpt)$/, "");
/** Compiling shaders takes more memory than a toy model does, so a first job of this size does that. */
const WARM_UP = 64;
const jobOf = (side: number): Record<string, string | number> => ({
  width: side,
  height: side,
  steps: 1,
  cfg: 7,
  precision: "fp32",
  seed: 1,
  scheduler: "euler",
  spacing: "trailing",
});

function statusOf(pid: string, line: "VmRSS" | "VmHWM"): number {
  return 1024 * Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(new RegExp(`${line}:\\s+(\\d+)`))?.[1]);
}

async function measuredGrowth(side: number, data: string): Promise<{ held: number; peak: number }> {
  await using server = new Server(["--models", dirname(path), "--data", data]);
  const draw = (side: number): Promise<unknown> =>
    server.time("txt2img", { ...jobOf(side), model, platform: "webgpu" });
  await draw(WARM_UP);
  const pid = server.log.findLast((line) => line.startsWith("Runner "))?.split(" ")[1] ?? "";
  const before = statusOf(pid, "VmRSS");
  // This resets the peak.
  await Deno.writeTextFile(`/proc/${pid}/clear_refs`, "5");
  await draw(side);
  return { held: statusOf(pid, "VmRSS") - before, peak: statusOf(pid, "VmHWM") - before };
}

// SwiftShader has no half precision, and its fused attention is wrong.
const computed = (side: number): ReturnType<typeof dryRun> =>
  dryRun(path, {
    platform: "webgpu",
    fields: jobOf(side),
    passes: ({ kernel, half }) => !half && kernel?.op !== "MultiHeadAttention",
  });

const data = await Deno.makeTempDir({ prefix: "easel-measure-" });
try {
  const base = await computed(WARM_UP);
  console.log(
    `Growth from ${WARM_UP} pixels a side\n\n| Side | Computed, live | Computed, held | Runner, afterwards | Runner, peak |`,
  );
  console.log("| - | - | - | - | - |");
  for (const side of sides) {
    const [{ liveBytes, bytes }, { held, peak }] = [await computed(side), await measuredGrowth(side, data)];
    console.log(
      `| ${side} | ${
        [liveBytes - base.liveBytes, bytes - base.bytes, held, peak].map((bytes) => `${Math.round(bytes / 1e6)} MB`)
          .join(" | ")
      } |`,
    );
  }
} finally {
  await Deno.remove(data, { recursive: true });
}
