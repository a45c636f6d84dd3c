// Enlarging a new picture and refining it. A stored job has these fields only when `highres` is on.

import type { z } from "zod";
import { text, yesOrNo } from "../../../lib/field-types.ts";
import { defaultsOf, field, numberField, schemaOf, SHARE, unsaidWhenOff } from "../field.ts";

const SCALE = { min: 1, max: 4, whole: false };
const ROUNDS = { min: 1, max: 4, whole: true };

export const HIGHRES = unsaidWhenOff({
  highres: field(yesOrNo, "Enlarge and refine", "Whether to enlarge the picture and then refine it by img2img", {
    hint: "Draws at the size above, enlarges the picture, and draws over it for finer detail",
  }),
  highresScale: numberField(SCALE, "Scale", "With highres, the factor that each round enlarges by", {
    default: 2,
    key: "Hires upscale",
    slider: { step: 0.25 },
  }),
  highresSteps: numberField(
    { min: 0, max: 200, whole: true },
    "Refining steps",
    "With highres, the steps of img2img, of which the strength's share is run; 0 takes steps",
    { key: "Hires steps", placeholder: "As Steps" },
  ),
  highresStrength: numberField(SHARE, "Refine by", "With highres, how much refining changes", {
    default: 0.3,
    key: "Denoising strength",
    hint: "0.2 stays close to the picture; 0.6 redraws much of it. This share of the refining steps is run",
  }),
  highresMethod: field(
    text,
    "Enlarge with",
    "With highres, how to enlarge: lanczos, bilinear, an upscaler's id, or upscale for the usual upscaler",
    { default: "lanczos", key: "Hires upscaler" },
  ),
  highresIterations: numberField(ROUNDS, "Rounds", "With highres, how many rounds of enlarging and refining", {
    default: 1,
    key: "Hires iterations",
  }),
});

export const highresSchema = schemaOf(HIGHRES).partial();
export type Highres = z.infer<typeof highresSchema>;
export const HIGHRES_DEFAULTS = defaultsOf(HIGHRES) as Required<Omit<Highres, "highres" | "highresSteps">>;
