// A seed means something only with the source of noise that it was given to.

import { RNG_BY_SOURCE } from "../../diffusion/noise.ts";
import { isEasels } from "./automatic1111.ts";
import type { Settings } from "./keys.ts";

const RNGS = new Map(Object.entries(RNG_BY_SOURCE));

export const rngOf = (settings: Settings): string | undefined => RNGS.get(settings.get("RNG")?.toLowerCase() ?? "");

/** ComfyUI's seeds go up to 2^64, and torch reads only their low 32 bits. */
export function usableSeed(seed: string, settings: Settings): string {
  const isTooLarge = /^\d{16,20}$/.test(seed) && !Number.isSafeInteger(Number(seed));
  return isTooLarge && rngOf(settings) === "torch" ? String(BigInt.asUintN(32, BigInt(seed))) : seed;
}

/** For settings whose seed was loaded. */
export function seedNotes(settings: Settings): string[] {
  if (isEasels(settings) || !settings.has("RNG")) return [];
  if (!rngOf(settings)) return ["The program that made it draws other noise, so its seed gives another picture"];
  const seed = settings.get("Seed") ?? "";
  const usable = usableSeed(seed, settings);
  const shortened = usable === seed ? [] : [`The seed ${seed} was shortened to ${usable}, which gives the same noise`];
  return [
    ...shortened,
    "Another program made it: with the same model, expect a similar picture and not the same pixels",
  ];
}
