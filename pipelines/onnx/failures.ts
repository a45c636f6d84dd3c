// The runtime's errors, in words that a user can act on.

import { DeviceLostError, DeviceMemoryError, messageOf, PlatformError } from "../../lib/errors.ts";
import { type PlatformId, PLATFORMS } from "./platforms.ts";

const MISSING_OPERATOR = [
  /Could not find an implementation for (\w+)/,
  /Failed to find kernel for (?:[\w.]*\.)?(\w+)/,
  /No Op registered for (\w+)/,
  /(\w+)\(-?\d+\) is not a registered function\/op/,
  /running (\w+) node.*not (?:implemented|supported) (?:for|on) CPU/is,
];
const OUT_OF_MEMORY = [
  /out of memory|failed to allocate|bad_alloc|bad allocation/i,
  // CUDA's arena and libraries.
  /Available memory of \d+ is smaller|ALLOC(ATION)?_FAILED/,
  // DirectML's text is in Windows' language, so only codes will do.
  /E_OUTOFMEMORY|8007000E/i,
  // WebGPU tells of a buffer that it could not make only when that is used.
  /Invalid Buffer.*is invalid due to a previous error|Failed to create GPU buffer|OUT_OF_(DEVICE|HOST)_MEMORY/,
  /Too many storage buffers|exceeds the max buffer size|larger than the maximum storage buffer/,
];
/** Windows resets a GPU that takes seconds over one operator, as it does when it pages. Smaller work is the cure. */
const DEVICE_LOST = /887A000[567]|device lost|DEVICE_LOST|launch timed out/i;

/** The runtime's error in the user's terms. `part` says which graph it was, such as "UNet". */
export function explainFailure(error: unknown, part: string, path: string, platform: PlatformId): PlatformError {
  if (error instanceof PlatformError) return error;
  // CUDA's errors name the machine.
  const detail = messageOf(error).replaceAll(path, `the ${part}`).replace(/; hostname=\S*/g, "")
    .replace(/\s+/g, " ").trim();
  const { label } = PLATFORMS[platform];
  const operator = MISSING_OPERATOR.map((pattern) => detail.match(pattern)?.[1]).find(Boolean);
  let message = `Cannot run the ${part} on ${label}: ${detail}`;
  if (operator) {
    message = `The ${part} uses the operator ${operator} in a form that ${label} lacks. ` +
      "It was probably optimised for one kind of GPU: choose that platform, or use a plain export of the model";
  } else if (/escapes model directory/.test(detail)) {
    message =
      `The weights of the ${part} are a link to another folder, which ONNX Runtime refuses: link the whole model folder, or copy the file`;
  } else if (OUT_OF_MEMORY.some((pattern) => pattern.test(detail)) || DEVICE_LOST.test(detail)) {
    const what = DEVICE_LOST.test(detail) ? "lost the GPU" : "ran out of memory";
    message = `${label} ${what} in the ${part}: choose a smaller size or a smaller model`;
    return new (DEVICE_LOST.test(detail) ? DeviceLostError : DeviceMemoryError)(message, { cause: error });
  }
  return new PlatformError(message, { cause: error });
}
