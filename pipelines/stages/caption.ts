// What a diffused picture's PNG says about how it was made, under AUTOMATIC1111's keys.

import { RNGS } from "../diffusion/noise.ts";
import { clipSkipOf } from "../diffusion/prompts/tags.ts";
import { effectiveSpacing, SPACINGS } from "../diffusion/schedule.ts";
import { SCHEDULERS } from "../diffusion/schedulers.ts";
import type { Model } from "../families/model.ts";
import type { Size } from "../image/geometry.ts";
import type { Caption } from "../image/infotext.ts";
import { type DiffusionParams, seedsOf } from "../request/params.ts";

/** Those that are left unsaid while they have their defaults. */
export function unusualSettings(params: DiffusionParams): Caption["settings"] {
  const { vae, variationSeed = 0, variationStrength, rng = "numpy", speed } = params;
  const [clipSkip, source] = [clipSkipOf(params) ?? 1, RNGS[rng].infotext];
  return {
    ...(vae && { "VAE": vae }),
    ...(variationStrength && { "Variation seed": variationSeed, "Variation seed strength": variationStrength }),
    ...(clipSkip > 1 && { "Clip skip": clipSkip }),
    ...(source && { "RNG": source }),
    ...(speed === "fast" && { "Speed": speed }),
  };
}

export function captionOf(
  model: Model,
  batch: DiffusionParams,
  index: number,
  { width, height }: Size,
  more: Caption["settings"] = {},
): Caption {
  const params = { ...batch, ...seedsOf(batch, index) };
  const scheduler = SCHEDULERS[params.scheduler];
  const spacing = effectiveSpacing(scheduler, model.config, params.spacing);
  const settings = {
    "Steps": params.steps,
    "Sampler": scheduler.label,
    "Schedule type": spacing === "model" ? "Uniform" : SPACINGS[spacing],
    "CFG scale": params.cfg,
    "Seed": params.seed,
    "Size": `${width}x${height}`,
    ...(model.hashes?.model && { "Model hash": model.hashes.model }),
    "Model": params.model,
    ...unusualSettings(params),
    ...(model.hashes?.loras && { "Lora hashes": model.hashes.loras }),
  };
  return { prompt: params.prompt, negativePrompt: params.negativePrompt, settings: { ...settings, ...more } };
}
