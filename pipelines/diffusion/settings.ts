// The settings that a model has defaults for.

import { z } from "zod";
import { numberIn, oneOf } from "../../lib/field-types.ts";
import { samplerNamed, spacingNamed } from "./sampler-names.ts";
import { type Spacing, SPACINGS } from "./schedule.ts";
import { SCHEDULER_IDS } from "./schedulers.ts";

const SIDE = { min: 64, max: 2048, whole: true } as const;

export const MODEL_RANGES = {
  cfg: { min: 0, max: 30, whole: false },
  steps: { min: 1, max: 200, whole: true },
  width: SIDE,
  height: SIDE,
  clipSkip: { min: 1, max: 12, whole: true },
} as const;

export const modelSettingsSchema = z.object({
  scheduler: oneOf(SCHEDULER_IDS, (name) => {
    // A name such as "DPM++ 2M Karras" would lose its spacing here.
    const { scheduler, spacing } = samplerNamed(name) ?? {};
    return spacing ? undefined : scheduler;
  }),
  spacing: oneOf(
    Object.keys(SPACINGS) as Spacing[],
    (name) => /automatic/i.test(name) ? undefined : spacingNamed(name),
  ),
  cfg: numberIn(MODEL_RANGES.cfg),
  steps: numberIn(MODEL_RANGES.steps),
  width: numberIn(MODEL_RANGES.width),
  height: numberIn(MODEL_RANGES.height),
});

export type ModelSettings = z.infer<typeof modelSettingsSchema>;
export const MODEL_FIELDS = Object.keys(modelSettingsSchema.shape) as (keyof ModelSettings)[];
