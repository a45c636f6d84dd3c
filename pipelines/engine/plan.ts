// How one network runs on one device.

import type { Part } from "../families/part.ts";
import { hasHalfPrecision } from "../onnx/half-precision.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { CacheSettings } from "./cache.ts";

export interface Device {
  platform: PlatformId;
  /** Whether it may approximate. */
  fast?: boolean;
  cache?: CacheSettings;
  /** Runs every network without the rewrites for speed. */
  unprepared?: boolean;
}

export interface Plan {
  platform: PlatformId;
  half: boolean;
  /** Rewritten for speed, with fused attention and in stages, then checked and cached. The next two need this. */
  prepared: boolean;
  int8: boolean;
  winograd: boolean;
}

/** `cell` is the model's pixels along each side of a latent cell. */
export async function planFor(part: Part, device: Device, cell: number): Promise<Plan> {
  const { purpose, precision, overflowsHalf, samples } = part;
  const { platform, fast = false, cache, unprepared } = device;
  const [cpu, denoises] = [platform === "cpu", purpose === "denoiser"];
  // The rewrites use operators that only the CPU is known to have.
  const prepared = cpu && Boolean(cache?.maxBytes && samples) && !unprepared;
  // Int8's bands and Winograd's tiles need a latent whose sides are multiples of eight.
  const tiles = prepared && cell <= 8;
  return {
    platform,
    // It halves what a GPU must hold.
    half: !cpu && denoises && precision !== "fp32" && !overflowsHalf && await hasHalfPrecision(platform),
    prepared,
    int8: tiles && fast && (denoises || purpose === "decoder"),
    winograd: tiles && denoises,
  };
}

/** The plan to try when a network cannot be prepared for this one. */
export const plainer = (plan: Plan): Plan =>
  plan.int8 ? { ...plan, int8: false } : { ...plan, prepared: false, winograd: false };
