// SD.Next's dialect of AUTOMATIC1111's text.

import { setIfGiven, type Settings, take } from "./keys.ts";

/** They repeat what other keys say. */
const REMARKS = ["Pipeline", "Operations", "Backend", "Batch", "Index", "Embeddings", "Refine", "Hires force"];

export function fromSdNext(settings: Settings): void {
  // Operations is gone when settings are read for the second time.
  const fromPicture = /img2img|inpaint|control/.test(settings.get("Operations") ?? "img2img");
  for (const key of REMARKS) take(settings, key);
  // Its "Scheduler" is diffusers' class, and the only name of a model's default sampler.
  if (/Scheduler$/.test(settings.get("Schedule type") ?? "")) {
    const name = take(settings, "Schedule type");
    if (/^(default)?$/i.test(settings.get("Sampler") ?? "")) setIfGiven(settings, "Sampler", name);
  }
  if (/^karras$/i.test(settings.get("Sampler options") ?? "")) {
    setIfGiven(settings, "Schedule type", take(settings, "Sampler options"));
  }
  if (!settings.has("Schedule type")) {
    setIfGiven(settings, "Schedule type", take(settings, "Sampler sigma") ?? take(settings, "Sampler spacing"));
  }
  if (settings.has("Hires upscale") || settings.has("Hires resize")) {
    // A picture that began as img2img has a strength for each pass.
    const first = settings.get("Denoising strength");
    if (!first || !fromPicture) setIfGiven(settings, "Denoising strength", take(settings, "Hires strength"));
    for (const key of ["Hires size", "Hires mode"]) take(settings, key);
  }
}
