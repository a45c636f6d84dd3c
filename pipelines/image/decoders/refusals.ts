// The two ways in which a file of a known format cannot be read.

import { EaselError } from "../../../lib/errors.ts";

const WAY_OUT = "save it again as a PNG or JPEG";

/** `feature` completes "The file has …". */
export function unsupported(format: string, feature: string): EaselError {
  return new EaselError(`The ${format} file has ${feature}, which Easel cannot read: ${WAY_OUT}`);
}

export function damaged(format: string, fault: string): EaselError {
  return new EaselError(`The ${format} file is damaged (${fault}): ${WAY_OUT}`);
}

/** For a decoder's failure that names neither. */
export function unreadable(format: string, cause: unknown): EaselError {
  return new EaselError(`The ${format} file is damaged, or of a rare kind: ${WAY_OUT}`, { cause });
}
