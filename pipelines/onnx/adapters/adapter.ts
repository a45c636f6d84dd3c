import { machineMemory } from "../../../lib/memory.ts";

/** One GPU, as a platform sees it. */
export interface Adapter {
  name: string;
  /** The runtime's `deviceId`, where the platform takes one. */
  number?: number;
  /** Its own memory, if known. */
  bytes?: number;
  /** It has no memory of its own, and `bytes` is a share of the machine's. */
  shared?: boolean;
  driver?: string;
}

/** One that passed its probe. */
export interface TimedAdapter extends Adapter {
  /** What a large convolution took. It is timed only where there is a choice. */
  seconds?: number;
  /** Jobs do not go to it, since another is faster. */
  spare?: boolean;
}

/** One that failed its probe for `reason`, or that --gpus leaves out. */
export interface UnusedAdapter extends Adapter {
  reason?: string;
}

/** One in the system's list. */
export interface ListedAdapter extends Adapter {
  /** Its PCI ids, by which another list's entry is known to be the same model. */
  pci?: { vendor: number; device: number };
}

/** Windows lets an integrated GPU take half of the memory, and Metal recommends two thirds. */
export function sharedMemory(): Pick<Adapter, "bytes" | "shared"> {
  return { bytes: Math.floor(machineMemory() * (Deno.build.os === "darwin" ? 2 / 3 : 1 / 2)), shared: true };
}
