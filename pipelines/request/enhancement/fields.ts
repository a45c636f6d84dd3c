// Upscaling and face correction. A stored job has only the fields that take effect.

import type { z } from "zod";
import { text, yesOrNo } from "../../../lib/field-types.ts";
import { field, numberField, schemaOf, SHARE, unsaidWhenOff } from "../field.ts";
import { SAMPLING_OPTIONS } from "../sampling/fields.ts";

/** Each holds only with certain models, so none is its field's own default. */
export const ENHANCEMENT_DEFAULTS = { denoise: 0.5, faceStrength: 0.8, lanczosScale: 2 };

export const ENHANCEMENT = unsaidWhenOff({
  upscaling: field(text, "Upscaler", "An upscaler's id, lanczos or none", { key: "Postprocess upscaler" }),
  scale: numberField({ min: 1, max: 8, whole: true }, "Scale", "Stands in for a missing outscale"),
  outscale: numberField({ min: 0.25, max: 8, whole: false }, "Outscale", "The output's size, as a factor", {
    key: "Postprocess upscale by",
    hint: "The final size: 0.25 to 8 times",
    slider: { step: 0.25 },
  }),
  denoise: numberField(SHARE, "Denoise", "How much an upscaler with a twin smooths", {
    key: "Upscaler denoise",
    hint: "0 keeps grain; 1 smooths it away",
  }),
  faces: field(yesOrNo, "Correct faces", "Whether to correct faces"),
  correction: field(text, "Face model", "The face model's id", { key: "Face restoration" }),
  faceStrength: numberField(SHARE, "Face strength", "How much of a restored face is blended in", {
    key: "Face strength",
    hint: "0 keeps the face; 1 replaces it",
  }),
});

/** The Upscale tab's `speed`. Its key is its own, since an upscaled copy also says at what speed the source was drawn. */
export const UPSCALER_SPEED = {
  speed: {
    ...SAMPLING_OPTIONS.speed,
    key: "Upscaler speed",
    hint: "Fast runs the upscaler in 8 bits on a CPU. It does nothing for Lanczos, faces or a GPU",
  },
};

export const enhancementSchema = schemaOf(ENHANCEMENT).partial();
export type Enhancement = z.infer<typeof enhancementSchema>;
