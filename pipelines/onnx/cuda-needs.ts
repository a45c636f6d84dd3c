// What the runtime's CUDA provider needs, and which need a failure points to.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { CUDA_FOLDER } from "./package.ts";

/** Of onnxruntime-node 1.31.1, whose README still says CUDA 12. */
export const CUDA_NEEDS = "CUDA 13, cuDNN 9 and an NVIDIA driver for CUDA 13";

export const isCudaSetUp = (): boolean => existsSync(join(CUDA_FOLDER, "libonnxruntime_providers_cuda.so"));

const CAUSES: [RegExp, string][] = [
  [/cuDNN is (not |un)available/i, "cuDNN does not load (libcudnn.so.9): install cuDNN 9 for CUDA 13"],
  [/driver version is insufficient/, "NVIDIA's driver is missing or too old: install one for CUDA 13"],
  [/no CUDA-capable device/, "No NVIDIA GPU was found: check the driver, and CUDA_VISIBLE_DEVICES if it is set"],
  [/invalid device ordinal|Invalid device ID/i, "No GPU has that number: check --gpus"],
  [/no kernel image|ARCH_MISMATCH/, "This GPU is too old for CUDA 13, which begins at the GTX 16 series: use WebGPU"],
];

export function explainCudaFailure(message: string): string {
  const missing = message.match(/(lib[\w+-]+\.so[.\d]*): cannot open shared object/)?.[1];
  if (missing) {
    return `${missing} was not found. Install ${CUDA_NEEDS}, or add their folder to LD_LIBRARY_PATH`;
  }
  const cause = CAUSES.find(([pattern]) => pattern.test(message))?.[1];
  if (cause) return cause;
  const loader = message.match(/Failed to load library .* with error: (.*)/)?.[1];
  if (loader) return `Its libraries do not load (${loader.trim()}). They need ${CUDA_NEEDS}`;
  // Visitors read this on the Models page.
  return message.replace(/ ; hostname=\S*/g, "");
}
