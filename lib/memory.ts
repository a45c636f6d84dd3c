import { totalmem } from "node:os";
import process from "node:process";

/** What `ulimit -d` sets, on Linux. */
function dataLimit(): number {
  try {
    return Number(Deno.readTextFileSync("/proc/self/limits").match(/^Max data size +(\d+)/m)?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/** In bytes: the machine's memory, or the share of its container or of this process. */
export const machineMemory = (): number => Math.min(totalmem(), process.constrainedMemory() || Infinity, dataLimit());

/**
 * On a large machine V8 lets garbage grow to four times the live heap, so memory would climb for over a thousand jobs
 * before it fell. The `start` task and the launchers in `packaging/` pass this too.
 */
export const V8_FLAGS = "--v8-flags=--heap-growing-percent=30";
