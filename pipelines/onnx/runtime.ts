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

const UNWANTED_OPTIMISERS = [
  // These would widen half-precision weights for good.
  "ConstantFolding",
  "FuseFp16InitializerToFp32NodeTransformer",
  // The layout is chosen already, and they move transposes into operators that cannot take them.
  "TransposeOptimizer",
  "TransposeOptimizer_CPUExecutionProvider",
  // Their operators are slower on a CPU than those that they replace.
  "SkipLayerNormFusion",
  "BiasGeluFusion",
];

/** For a graph that runs often. Memory that is taken from the system anew at each run costs a fifth of the time. */
export const KEEPS_MEMORY = { enableCpuMemArena: true } as const;

/** For the CPU. The working memory is given back after each run. */
export function cpuOptions(
  graphOptimizationLevel: "disabled" | "basic" | "all",
  settings: Record<string, string> = {},
): InferenceSession.SessionOptions {
  // The threads of a session that has just run would take time from the next.
  const extra = {
    session: { force_spinning_stop: "1", ...settings },
    optimization: { disable_specified_optimizers: UNWANTED_OPTIMISERS.join(";") },
  };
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
