// The runtime's errors, in words that a user can act on.

import { messageOf, PlatformError } from "../../lib/errors.ts";
import { type PlatformId, PLATFORMS } from "./platforms.ts";

const MISSING_OPERATOR = [
  /Could not find an implementation for (\w+)/,
  /Failed to find kernel for (?:[\w.]*\.)?(\w+)/,
  /No Op registered for (\w+)/,
  /(\w+)\(-?\d+\) is not a registered function\/op/,
  /running (\w+) node.*not (?:implemented|supported) (?:for|on) CPU/is,
];
const OUT_OF_MEMORY = /out of memory|failed to allocate|bad_alloc|bad allocation|E_OUTOFMEMORY|8007000E/i;

/** The runtime's error in the user's terms. `part` says which graph it was, such as "UNet". */
export function explainFailure(error: unknown, part: string, path: string, platform: PlatformId): PlatformError {
  const detail = messageOf(error).replaceAll(path, `the ${part}`).replace(/\s+/g, " ").trim();
  const { label } = PLATFORMS[platform];
  const operator = MISSING_OPERATOR.map((pattern) => detail.match(pattern)?.[1]).find(Boolean);
  let message = `Cannot run the ${part} on ${label}: ${detail}`;
  if (operator) {
    message = `The ${part} uses the operator ${operator} in a form that ${label} lacks. ` +
      "It was probably optimised for one kind of GPU: choose that platform, or use a plain export of the model";
  } else if (/escapes model directory/.test(detail)) {
    message =
      `The weights of the ${part} are a link to another folder, which ONNX Runtime refuses: link the whole model folder, or copy the file`;
  } else if (OUT_OF_MEMORY.test(detail)) {
    message = `${label} ran out of memory in the ${part}: choose a smaller size or a smaller model`;
  }
  return new PlatformError(message, { cause: error });
}
