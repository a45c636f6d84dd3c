// A model's easel.json, and the kinds of model that it can name.

import { z } from "zod";
import { oneOf } from "../../lib/field-types.ts";
import { type ModelSettings, modelSettingsSchema } from "../diffusion/settings.ts";

const USUAL = { spacing: "model", width: 512, height: 512 } as const;

/** How a model was trained to be sampled, and the settings that suit each way. */
export const KINDS = {
  "standard": { label: "", defaults: { ...USUAL, scheduler: "euler-a", steps: 25, cfg: 6 } },
  "turbo": { label: "Turbo", defaults: { ...USUAL, scheduler: "euler-a", steps: 1, cfg: 1 } },
  "sdxs": { label: "SDXS", defaults: { ...USUAL, scheduler: "euler", steps: 1, cfg: 1 } },
  "lcm": { label: "LCM", defaults: { ...USUAL, scheduler: "lcm", steps: 4, cfg: 1 } },
} satisfies Record<string, { label: string; defaults: ModelSettings }>;

export type Kind = keyof typeof KINDS;

/** An optional file in a model's folder, for what the model's own files cannot say. */
export const cardSchema = z.strictObject({
  kind: oneOf(Object.keys(KINDS) as Kind[]).optional(),
  defaults: modelSettingsSchema.partial().strict().optional(),
  /** Shown under the prompt box. */
  about: z.string().optional(),
  prompts: z.array(z.string()).optional(),
  demo: z.boolean().optional(),
  source: z.object({ repo: z.string(), revision: z.string(), licence: z.string() }).optional(),
});

export type Card = z.infer<typeof cardSchema>;
