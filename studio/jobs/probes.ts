import type { Measure, Measurement } from "../../pipelines/models/describe-enhancer.ts";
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

/** In a process of its own, since a bad driver may crash or hang it. */
export async function probeInChild(id: PlatformId): Promise<ProbeResult> {
  const answer = await askChild<ProbeResult>("probe", id);
  return typeof answer === "string" ? { id, works: false, reason: answer } : answer;
}

export const measureInChild: Measure = async (path, size) => {
  const answer = await askChild<Measurement>("measure", path, JSON.stringify(size));
  return typeof answer === "string" ? { failure: answer } : answer;
};

export function probePlatforms(): Promise<ProbeResult[]> {
  const shipped = PLATFORM_IDS.filter((id) => id === "cpu" || PLATFORMS[id].systems.includes(Deno.build.os));
  return Promise.all(shipped.map(probeInChild));
}
