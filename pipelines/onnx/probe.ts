import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../lib/errors.ts";
import { commandLine } from "../../lib/version.ts";
import { buildModel } from "./build.ts";
import { CUDA_FOLDER } from "./package.ts";
import { type PlatformId, PLATFORMS, type ProbeResult } from "./platforms.ts";

const SHAPE = [1, 1, 2, 2];
const CONVOLUTION = buildModel({
  nodes: [{ op: "Conv", inputs: ["x", "kernel"], outputs: ["y"] }],
  inputs: [{ name: "x", shape: SHAPE }],
  outputs: [{ name: "y", shape: [1, 1, 1, 1] }],
  weights: [{ name: "kernel", shape: SHAPE, values: [1, 2, 3, 4] }],
});

function explain(id: PlatformId, message: string): string {
  if (id === "cuda" && !existsSync(join(CUDA_FOLDER, "libonnxruntime_providers_cuda.so"))) {
    return `Not set up. With an NVIDIA GPU, run "${commandLine("setup-cuda")}"`;
  }
  if (id === "cuda" && /load.*library/i.test(message)) {
    return "Its libraries do not load: install NVIDIA's driver, CUDA and cuDNN";
  }
  const needs = Deno.build.os === "linux" ? ". It needs a Vulkan driver and libvulkan1" : "";
  return /adapter/i.test(message) ? `No usable GPU was found${needs}` : message;
}

/** The runtime does not say which adapter it chose, so ask for one the same way. */
async function hasHardwareAdapter(): Promise<boolean> {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" });
  return adapter ? !adapter.info.isFallbackAdapter : false;
}

/** Runs a tiny graph on the platform alone. The runtime lists platforms that it cannot run, so asking is not enough. */
export async function probePlatform(id: PlatformId): Promise<ProbeResult> {
  try {
    const { ort, QUIET } = await import("./runtime.ts");
    const session = await ort.InferenceSession.create(CONVOLUTION, {
      ...QUIET,
      executionProviders: [PLATFORMS[id].provider],
      enableMemPattern: false,
      extra: { session: { disable_cpu_ep_fallback: id === "cpu" ? "0" : "1" } },
    });
    const { y } = await session.run({ x: new ort.Tensor("float32", [4, 3, 2, 1], SHAPE) });
    await session.release();
    if (y.data[0] !== 20) return { id, works: false, reason: `A test convolution gave ${y.data[0]} instead of 20` };
    return { id, works: true, emulated: id === "webgpu" && !await hasHardwareAdapter() };
  } catch (error) {
    return { id, works: false, reason: explain(id, messageOf(error)) };
  }
}
