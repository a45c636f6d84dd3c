import { cpus } from "node:os";
import { messageOf } from "../../lib/errors.ts";
import { commandLine } from "../../lib/version.ts";
import { type ListedAdapter, sharedMemory } from "./adapters/adapter.ts";
import type { GpuProbe, ProbeRequest } from "./adapters/survey.ts";
import { buildModel } from "./build.ts";
import { explainCudaFailure, isCudaSetUp } from "./cuda-needs.ts";
import { type PlatformId, providerOf } from "./platforms.ts";

const SHAPE = [1, 1, 2, 2];
const CONVOLUTION = buildModel({
  nodes: [{ op: "Conv", inputs: ["x", "kernel"], outputs: ["y"] }],
  inputs: [{ name: "x", shape: SHAPE }],
  outputs: [{ name: "y", shape: [1, 1, 1, 1] }],
  weights: [{ name: "kernel", shape: SHAPE, values: [1, 2, 3, 4] }],
});

function explain(id: PlatformId, message: string): string {
  if (id === "cuda") {
    return isCudaSetUp()
      ? explainCudaFailure(message)
      : `Not set up. With an NVIDIA GPU, run "${commandLine("setup-cuda")}"`;
  }
  // Windows words its errors in the user's language, so only their codes are known.
  if (id === "directml" && /887A0002/i.test(message)) return "No GPU has that number: check --gpus";
  const needs = Deno.build.os === "linux" ? ". It needs a Vulkan driver and libvulkan1" : "";
  return /adapter|887A0004/i.test(message) ? `No usable GPU was found${needs}` : message;
}

/** The GPU of a platform that chooses its own. */
async function ownChoice(id: PlatformId): Promise<{ emulated: boolean; adapter?: ListedAdapter }> {
  if (id === "coreml") {
    return { emulated: false, adapter: { name: cpus()[0]?.model ?? "Apple GPU", ...sharedMemory() } };
  }
  if (id !== "webgpu") return { emulated: false };
  // The runtime does not say which adapter it chose, so ask for one the same way.
  const info = (await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" }))?.info;
  if (!info) return { emulated: true };
  const pci = { vendor: Number(info.vendor), device: Number(info.device) };
  const memory = Deno.build.os === "darwin" && sharedMemory();
  return { emulated: info.isFallbackAdapter, adapter: { name: info.description, pci, ...memory } };
}

/** Runs a tiny graph on the platform alone. The runtime lists platforms that it cannot run, so asking is not enough. */
export async function probePlatform(id: PlatformId, { gpu, timed }: ProbeRequest = {}): Promise<GpuProbe> {
  try {
    const { ort, QUIET } = await import("./runtime.ts");
    const options = {
      ...QUIET,
      executionProviders: [providerOf(id, gpu)],
      enableMemPattern: false,
      extra: { session: { disable_cpu_ep_fallback: id === "cpu" ? "0" : "1" } },
    };
    const session = await ort.InferenceSession.create(CONVOLUTION, options);
    const { y } = await session.run({ x: new ort.Tensor("float32", [4, 3, 2, 1], SHAPE) });
    await session.release();
    if (y.data[0] !== 20) return { id, works: false, reason: `A test convolution gave ${y.data[0]} instead of 20` };
    const probe: GpuProbe = { id, works: true, ...await ownChoice(id) };
    if (!timed) return probe;
    const { timeConvolutions } = await import("./time-convolutions.ts");
    // A GPU whose memory is taken just now still works.
    return { ...probe, seconds: await timeConvolutions(options).catch(() => undefined) };
  } catch (error) {
    return { id, works: false, reason: explain(id, messageOf(error)) };
  }
}
