// The one request type. Forms, validation and stored jobs all follow from what is here.

import { z } from "zod";
import { type Spacing, SPACINGS } from "./diffusion/schedule.ts";
import { SCHEDULER_IDS } from "./diffusion/schedulers.ts";
import { PLATFORM_IDS } from "./onnx/platforms.ts";
import { tidyText } from "./text.ts";

export const RANDOM_SEED = -1;
const SEED_COUNT = 2 ** 32;

export const RANGES = {
  cfg: { min: 0, max: 30, whole: false },
  steps: { min: 1, max: 200, whole: true },
  seed: { min: RANDOM_SEED, max: SEED_COUNT - 1, whole: true },
  width: { min: 64, max: 2048, whole: true },
  height: { min: 64, max: 2048, whole: true },
  batch: { min: 1, max: 16, whole: true },
} as const;

export function quote(value: unknown): string {
  const text = JSON.stringify(value);
  return text.length > 80 ? `${text.slice(0, 79)}…` : text;
}

/** A number as people type it: " 25 ", "25.0", "7,5". "1,000" and "1.000" are refused, since they mean two things. */
function numberIn({ min, max, whole }: { min: number; max: number; whole: boolean }): z.ZodType<number> {
  const spelling = whole ? /^[+-]?\d+([.,]0{1,2})?$/ : /^[+-]?(\d+[.,]?\d*|[.,]\d+)$/;
  return z.unknown().transform((input, context) => {
    const text = typeof input === "string" || typeof input === "number" ? String(input).trim() : "";
    const value = spelling.test(text) ? Number(text.replace(",", ".")) : NaN;
    if (value >= min && value <= max) return value;
    context.addIssue(`Must be a ${whole ? "whole " : ""}number from ${min} to ${max}, not ${quote(input)}`);
    return z.NEVER;
  });
}

export function oneOf<const T extends string>(choices: readonly T[]): z.ZodType<T> {
  const error = ({ input }: { input?: unknown }): string => `Must be one of ${choices.join(", ")}, not ${quote(input)}`;
  return z.preprocess(
    (input) => typeof input === "string" ? input.trim().toLowerCase() : input,
    z.enum(choices, { error }),
  );
}

const text = z.string({ error: ({ input }) => `Must be text, not ${quote(input)}` });

const promptText = text
  .refine(
    (value) => !value.toWellFormed().includes("\uFFFD"),
    "Has characters that were garbled on the way: send it as UTF-8",
  )
  // Control characters mean nothing to a model, and a PNG's text may not hold them.
  .transform((value) => tidyText(value).replace(/[^\P{Cc}\n\t]/gu, " ").trim());

export const paramsSchema = z.object({
  model: text,
  platform: oneOf(["auto", ...PLATFORM_IDS]),
  prompt: promptText,
  negativePrompt: promptText,
  scheduler: oneOf(SCHEDULER_IDS),
  spacing: oneOf(Object.keys(SPACINGS) as Spacing[]),
  cfg: numberIn(RANGES.cfg),
  steps: numberIn(RANGES.steps),
  seed: numberIn(RANGES.seed),
  width: numberIn(RANGES.width),
  height: numberIn(RANGES.height),
  batch: numberIn(RANGES.batch),
});

export type Params = z.infer<typeof paramsSchema>;
export type Field = keyof Params;
export const FIELDS = Object.keys(paramsSchema.shape) as Field[];

/** The fields whose defaults depend on the model. */
export const modelSettingsSchema = paramsSchema.pick({
  scheduler: true,
  spacing: true,
  cfg: true,
  steps: true,
  width: true,
  height: true,
});
export type ModelSettings = z.infer<typeof modelSettingsSchema>;
export const MODEL_FIELDS = Object.keys(modelSettingsSchema.shape) as (keyof ModelSettings)[];

export function defaultParams(model: { id: string; defaults: ModelSettings }): Params {
  return {
    model: model.id,
    platform: "auto",
    prompt: "",
    negativePrompt: "",
    seed: RANDOM_SEED,
    batch: 1,
    ...model.defaults,
  };
}

export function seedOf(params: Params, index: number): number {
  return (params.seed + index) % SEED_COUNT;
}
