// Reads a model in base64 from each line, and answers with a line of JSON: what WebGPU makes of it, with no CPU to
// fall back on. Nothing is run, so a device without half precision still shows its float16 kernels.

import { join } from "node:path";
import { createInterface } from "node:readline";
import process from "node:process";
import { messageOf } from "../../lib/errors.ts";
import { readGraph } from "../../pipelines/onnx/graph.ts";
import { ort, QUIET } from "../../pipelines/onnx/runtime.ts";

/** The operators that were placed: the runtime replaces one that has no kernel with its definition, where it can. */
type Placement = { operators: string[] } | { error: string };

const folder = await Deno.makeTempDir();
/** Kept open, or each model would wait for a new device. */
let first: unknown;

async function place(model: Uint8Array): Promise<Placement> {
  const optimizedModelFilePath = join(folder, "placed.onnx");
  try {
    const session = await ort.InferenceSession.create(model, {
      ...QUIET,
      executionProviders: ["webgpu"],
      graphOptimizationLevel: "disabled",
      intraOpNumThreads: 1,
      optimizedModelFilePath,
      extra: { session: { disable_cpu_ep_fallback: "1" } },
    });
    if (first) await session.release();
    first ??= session;
    return { operators: (await readGraph(optimizedModelFilePath)).nodes.map(({ op }) => op) };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await place(Uint8Array.fromBase64(line))));
}
await Deno.remove(folder, { recursive: true });
