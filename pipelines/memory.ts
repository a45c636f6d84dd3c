import { totalmem } from "node:os";
import process from "node:process";

/** In bytes: the machine's memory, or its container's share. */
export const machineMemory = (): number => Math.min(totalmem(), process.constrainedMemory() || Infinity);

/**
 * On a large machine V8 lets garbage grow to four times the live heap, so memory would climb for over a thousand jobs
 * before it fell. The `start` task and the launchers in `packaging/` pass this too.
 */
export const V8_FLAGS = "--v8-flags=--heap-growing-percent=30";
