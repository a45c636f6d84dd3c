import { EaselError } from "../lib/errors.ts";
import { explainRuntimeFailure } from "../lib/native-libraries.ts";
import type { ProbeResult } from "../pipelines/onnx/platforms.ts";

/** Where even the CPU fails its probe, no job can run. */
export function requireRuntime(probes: ProbeResult[]): void {
  const cpu = probes.find(({ id }) => id === "cpu");
  if (cpu && !cpu.works) throw new EaselError(explainRuntimeFailure(cpu.reason));
}
