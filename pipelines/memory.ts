import { totalmem } from "node:os";
import process from "node:process";

/** In bytes: the machine's memory, or its container's share. */
export const machineMemory = (): number => Math.min(totalmem(), process.constrainedMemory() || Infinity);
