// The one place that loads onnxruntime-node. Only child processes import it, so the server never blocks or crashes.

import { cpus } from "node:os";
import type { InferenceSession, Tensor } from "onnxruntime-node";

export { HalfArray } from "../weights/half.ts";

// The addon cannot read a Float16Array, and the runtime takes Uint16Array only while that global is absent.
Reflect.deleteProperty(globalThis, "Float16Array");

// The runtime reports usage to its maker unless told not to.
Deno.env.set("ORT_DISABLE_TELEMETRY", "1");

export const ort = await import("onnxruntime-node");

// Failures arrive as exceptions; the log would only repeat them among harmless warnings.
ort.env.logLevel = "fatal";
export const RUNTIME_VERSION: string | undefined = ort.env.versions.node;
export const QUIET = { logSeverityLevel: 4 } as const;

/** The runtime counts the machine's cores, and does not see that a container has been given fewer. */
export const THREADS: { intraOpNumThreads?: number } = navigator.hardwareConcurrency < cpus().length
  ? { intraOpNumThreads: navigator.hardwareConcurrency }
  : {};

/** For the CPU. Without an arena each, a runner's sessions share their working memory, and none grows in steps. */
export function cpuOptions(
  graphOptimizationLevel: "disabled" | "basic" | "all",
  settings: Record<string, string> = {},
): InferenceSession.SessionOptions {
  // The threads of a session that has just run would take time from the next.
  const extra = { session: { force_spinning_stop: "1", ...settings } };
  return { ...QUIET, ...THREADS, graphOptimizationLevel, enableCpuMemArena: false, enableMemPattern: false, extra };
}

/** A runner serves one GPU all its life. Without a number, it is the platform's first. */
export const DEVICE: { gpu?: number } = {};

let runningMs = 0;

export async function run(
  session: InferenceSession,
  feeds: Record<string, Tensor>,
  outputs = session.outputNames,
): Promise<Record<string, Tensor>> {
  const began = performance.now();
  return await session.run(feeds, outputs, QUIET).finally(() => runningMs += performance.now() - began);
}

/** The time that graphs have run since this was last asked. */
export function takeRunningSeconds(): number {
  const seconds = runningMs / 1000;
  runningMs = 0;
  return seconds;
}
