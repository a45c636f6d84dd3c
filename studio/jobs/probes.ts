import type { Measure, Measurement } from "../../pipelines/models/describe-enhancer.ts";
import type { ListedAdapter } from "../../pipelines/onnx/adapters/adapter.ts";
import { type Drivers, type GpuProbe, surveyPlatform } from "../../pipelines/onnx/adapters/survey.ts";
import { isCudaSetUp } from "../../pipelines/onnx/cuda-needs.ts";
import { PLATFORM_IDS, type PlatformId, PLATFORMS, type ProbeResult } from "../../pipelines/onnx/platforms.ts";
import { Child } from "./child.ts";
import { readMessages } from "./protocol.ts";

const PATIENCE_MS = 30_000;

/** A child's one answer, or how it ended without one. */
async function askChild<T>(...command: string[]): Promise<T | string> {
  const child = new Child(...command);
  let hung = false;
  const timer = setTimeout(() => {
    hung = true;
    child.kill();
  }, PATIENCE_MS);
  await child.process.stdin.close();
  const [result] = await Array.fromAsync(readMessages<T>(child.process.stdout));
  const ending = await child.ending;
  clearTimeout(timer);
  return result ?? `The probe ${hung ? `gave no answer in ${PATIENCE_MS / 1000} s` : ending}`;
}

/** Each question has a process of its own, since a bad driver may crash or hang it. */
const DRIVERS: Drivers = {
  async list(id) {
    if (id === "cuda" && !isCudaSetUp()) return undefined;
    const answer = await askChild<ListedAdapter[]>("adapters", id);
    return typeof answer === "string" ? undefined : answer;
  },
  async probe(id, request) {
    const answer = await askChild<GpuProbe>("probe", id, JSON.stringify(request));
    return typeof answer === "string" ? { id, works: false, reason: answer } : answer;
  },
};

export function probeInChild(id: PlatformId): Promise<ProbeResult> {
  return surveyPlatform(id, DRIVERS);
}

export const measureInChild: Measure = async (path, size) => {
  const answer = await askChild<Measurement>("measure", path, JSON.stringify(size));
  return typeof answer === "string" ? { failure: answer } : answer;
};

/** With `gpus`, a platform that numbers its GPUs is tried on those alone. */
export function probePlatforms(gpus?: number[]): Promise<ProbeResult[]> {
  const shipped = PLATFORM_IDS.filter((id) => id === "cpu" || PLATFORMS[id].systems.includes(Deno.build.os));
  return Promise.all(shipped.map((id) => surveyPlatform(id, DRIVERS, gpus)));
}
