// What the runtime's CUDA provider needs, and which need a failure points to.

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf } from "../../lib/errors.ts";
import { CUDA_FOLDER } from "./package.ts";

/** Of onnxruntime-node 1.31.1, whose README still says CUDA 12. */
export const CUDA_NEEDS = "CUDA 13, cuDNN 9 and an NVIDIA driver for CUDA 13";

const PROVIDER = join(CUDA_FOLDER, "libonnxruntime_providers_cuda.so");

export const isCudaSetUp = (): boolean => existsSync(PROVIDER);

const CAUSES: [RegExp, string][] = [
  [/cuDNN is (not |un)available/i, "cuDNN does not load (libcudnn.so.9): install cuDNN 9 for CUDA 13"],
  [/driver version is insufficient/, "NVIDIA's driver is missing or too old: install one for CUDA 13"],
  [/no CUDA-capable device/, "No NVIDIA GPU was found: check the driver, and CUDA_VISIBLE_DEVICES if it is set"],
  [/invalid device ordinal|Invalid device ID/i, "No GPU has that number: check --gpus"],
  [/no kernel image|ARCH_MISMATCH/, "This GPU is too old for CUDA 13, which begins at the GTX 16 series: use WebGPU"],
];

/** The runtime says only that a library did not load. The system's loader says which, when it is asked the same. */
function explainLoading(provider: string): string {
  try {
    Deno.dlopen(provider, {}).close();
    return `Its libraries do not start. They need ${CUDA_NEEDS}`;
  } catch (error) {
    const missing = messageOf(error).match(/(lib[\w+-]+\.so[.\d]*): cannot open shared object/)?.[1];
    if (missing) return `${missing} was not found. Install ${CUDA_NEEDS}, or add their folder to LD_LIBRARY_PATH`;
    const cause = messageOf(error).replaceAll("Could not open library: ", "").replaceAll(`${dirname(provider)}/`, "");
    return `Its libraries do not load (${cause}). They need ${CUDA_NEEDS}. If those are there, run setup-cuda again`;
  }
}

/** For a child process only, since it may load the provider. */
export function explainCudaFailure(message: string, provider = PROVIDER): string {
  const cause = CAUSES.find(([pattern]) => pattern.test(message))?.[1];
  if (cause) return cause;
  if (/Failed to load (shared )?library/.test(message)) return explainLoading(provider);
  // Visitors read this on the Models page.
  return message.replace(/ ; hostname=\S*/g, "");
}
