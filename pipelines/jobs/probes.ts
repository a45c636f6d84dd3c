import { PLATFORM_IDS, type PlatformId, PLATFORMS, type ProbeResult } from "../onnx/platforms.ts";
import { Child } from "./child.ts";
import { readMessages } from "./protocol.ts";

const PATIENCE_MS = 30_000;

/** In a process of its own, since a bad driver may crash or hang it. */
export async function probeInChild(id: PlatformId): Promise<ProbeResult> {
  const child = new Child("probe", id);
  let hung = false;
  const timer = setTimeout(() => {
    hung = true;
    child.kill();
  }, PATIENCE_MS);
  await child.process.stdin.close();
  const [result] = await Array.fromAsync(readMessages<ProbeResult>(child.process.stdout));
  const ending = await child.ending;
  clearTimeout(timer);
  return result ??
    { id, works: false, reason: `The probe ${hung ? `gave no answer in ${PATIENCE_MS / 1000} s` : ending}` };
}

export function probePlatforms(): Promise<ProbeResult[]> {
  const shipped = PLATFORM_IDS.filter((id) => id === "cpu" || PLATFORMS[id].systems.includes(Deno.build.os));
  return Promise.all(shipped.map(probeInChild));
}
