// The one request type. Forms, validation and stored jobs all follow from what is here.

import { z } from "zod";
import {
  colour,
  keyOf,
  listText,
  numberIn,
  oneOf,
  pictureName,
  promptText,
  text,
  yesOrNo,
} from "../../lib/field-types.ts";
import { RNGS } from "../diffusion/noise.ts";
import { MODEL_RANGES, type ModelSettings, modelSettingsSchema } from "../diffusion/settings.ts";
import { MASK_FILTERS } from "../image/mask.ts";
import { NOISE_SOURCES } from "../image/noise.ts";
import { PLATFORM_IDS } from "../onnx/platforms.ts";
import { rectangle } from "./rectangle.ts";

export const RANDOM_SEED = -1;
const SEED = { min: RANDOM_SEED, max: Number.MAX_SAFE_INTEGER, whole: true } as const;
const BORDER = { min: 0, max: 1024, whole: true } as const;
const SHARE = { min: 0, max: 1, whole: false } as const;

export const RANGES = {
  ...MODEL_RANGES,
  seed: SEED,
  variationSeed: SEED,
  variationStrength: SHARE,
  batch: { min: 1, max: 16, whole: true },
  strength: SHARE,
  left: BORDER,
  right: BORDER,
  top: BORDER,
  bottom: BORDER,
  scale: { min: 1, max: 8, whole: true },
  outscale: { min: 0.25, max: 8, whole: false },
  denoise: SHARE,
  faceStrength: SHARE,
  highresScale: { min: 1, max: 4, whole: false },
  highresSteps: { min: 0, max: 200, whole: true },
  highresStrength: SHARE,
  highresIterations: { min: 1, max: 4, whole: true },
} as const;

export const SPEEDS = { exact: "Exact", fast: "Fast" } as const;

/** The fields of diffusion itself. */
export const paramsSchema = z.object({
  model: text,
  platform: oneOf(["auto", ...PLATFORM_IDS]),
  prompt: promptText,
  negativePrompt: promptText,
  ...modelSettingsSchema.omit({ width: true, height: true }).shape,
  seed: numberIn(RANGES.seed),
  width: numberIn(RANGES.width),
  height: numberIn(RANGES.height),
  batch: numberIn(RANGES.batch),
  /** Absent means exact. */
  speed: keyOf(SPEEDS).optional(),
  /** Absent means the model's own. */
  vae: text.optional(),
  clipSkip: numberIn(RANGES.clipSkip).optional(),
  /** Absent means numpy. */
  rng: keyOf(RNGS).optional(),
  /** It counts only with a strength above 0, and is then drawn if it is absent. */
  variationSeed: numberIn(RANGES.variationSeed).optional(),
  variationStrength: numberIn(RANGES.variationStrength).optional(),
});

export type Params = z.infer<typeof paramsSchema>;
export type Field = keyof Params;
export const FIELDS = Object.keys(paramsSchema.shape) as Field[];

/** Upscaling and face correction. A stored job has only the fields that take effect. */
export const enhancementSchema = z.object({
  upscaling: text,
  scale: numberIn(RANGES.scale),
  outscale: numberIn(RANGES.outscale),
  denoise: numberIn(RANGES.denoise),
  faces: yesOrNo,
  correction: text,
  faceStrength: numberIn(RANGES.faceStrength),
}).partial();

export type Enhancement = z.infer<typeof enhancementSchema>;
export const ENHANCEMENT_FIELDS = Object.keys(enhancementSchema.shape);

/** Enlarging a new picture and refining it. A stored job has these only when `highres` is on. */
export const highresSchema = z.object({
  highres: yesOrNo,
  highresScale: numberIn(RANGES.highresScale),
  /** Absent or 0 means as many as `steps`. */
  highresSteps: numberIn(RANGES.highresSteps),
  highresStrength: numberIn(RANGES.highresStrength),
  highresMethod: text,
  highresIterations: numberIn(RANGES.highresIterations),
}).partial();

export type Highres = z.infer<typeof highresSchema>;
export const HIGHRES_FIELDS = Object.keys(highresSchema.shape);
export const HIGHRES_DEFAULTS = {
  highresScale: 2,
  highresStrength: 0.3,
  highresMethod: "lanczos",
  highresIterations: 1,
};

export const AXES = { scheduler: "Scheduler", cfg: "CFG", steps: "Steps", seed: "Seed" } as const;
export type Axis = keyof typeof AXES;

/** The fields that a grid compares, and their values. */
export const comparisonSchema = z.object({
  across: keyOf(AXES),
  acrossValues: listText,
  down: keyOf(AXES),
  downValues: listText,
}).partial();

const diffusionSchema = paramsSchema.extend({ ...enhancementSchema.shape, ...comparisonSchema.shape });

/** The output has the source's size. Here `width` and `height` bound the size that it is diffused at. */
const img2imgSchema = diffusionSchema.partial({ width: true, height: true }).extend({
  source: pictureName,
  strength: numberIn(RANGES.strength),
});

const maskFields = { mask: pictureName.optional(), rectangle: rectangle.optional() };

export const SCHEMAS = {
  txt2img: diffusionSchema.extend(highresSchema.shape),
  img2img: img2imgSchema,
  inpaint: img2imgSchema.extend({
    ...maskFields,
    onlyMasked: yesOrNo,
    filter: keyOf(MASK_FILTERS),
    noise: keyOf(NOISE_SOURCES),
    fillColor: colour,
    left: numberIn(BORDER),
    right: numberIn(BORDER),
    top: numberIn(BORDER),
    bottom: numberIn(BORDER),
  }),
  blend: z.object({ source: pictureName, overlay: pictureName, ...maskFields }),
  upscale: enhancementSchema.extend({ source: pictureName, platform: paramsSchema.shape.platform }),
};

export type Pipeline = keyof typeof SCHEMAS;
export const PIPELINES = Object.keys(SCHEMAS) as Pipeline[];

/** A request that names no pipeline is for txt2img. */
export type ParamsOf<P extends Pipeline> = P extends Pipeline
  ? z.infer<typeof SCHEMAS[P]> & (P extends "txt2img" ? { pipeline?: P } : { pipeline: P })
  : never;
export type AnyParams = ParamsOf<Pipeline>;
export type DiffusionParams = Extract<AnyParams, { model: string }>;
export type AnyField = { [P in Pipeline]: keyof typeof SCHEMAS[P]["shape"] }[Pipeline];

export const pipelineOf = (params: AnyParams): Pipeline => params.pipeline ?? "txt2img";
export const fieldsOf = (pipeline: Pipeline): AnyField[] => Object.keys(SCHEMAS[pipeline].shape) as AnyField[];
export const diffuses = (params: AnyParams): params is DiffusionParams => "model" in params;

export function pictureFieldsOf(pipeline: Pipeline): ("source" | "overlay" | "mask")[] {
  return fieldsOf(pipeline).filter((field) => field === "source" || field === "overlay" || field === "mask");
}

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

export const INPAINT_DEFAULTS = {
  strength: 1,
  onlyMasked: false,
  filter: "none",
  noise: "histogram",
  fillColor: "#ffffff",
  left: 0,
  right: 0,
  top: 0,
  bottom: 0,
} as const;

export function defaultsFor(
  pipeline: Pipeline,
  model: { id: string; defaults: ModelSettings },
): Record<string, unknown> {
  const { width, height, ...shared } = defaultParams(model);
  return {
    txt2img: { ...shared, width, height },
    img2img: { ...shared, strength: 0.5 },
    inpaint: { ...shared, ...INPAINT_DEFAULTS },
    blend: {},
    upscale: { platform: shared.platform },
  }[pipeline];
}

/** Counting on from a 32-bit seed stays within 32 bits, since stored batches were drawn so. */
export function seedAfter(seed: number, places: number): number {
  const room = (seed < 2 ** 32 ? 2 ** 32 : 2 ** 53) - seed;
  return places < room ? seed + places : places - room;
}

type Seeds = Pick<Params, "seed" | "variationSeed">;

/** Of one picture in a batch. A batch of variations shares its seed, and counts on from the variation's. */
export function seedsOf(params: Seeds & Pick<Params, "variationStrength">, index: number): Seeds {
  const { seed, variationSeed = 0, variationStrength } = params;
  return variationStrength
    ? { seed, variationSeed: seedAfter(variationSeed, index) }
    : { seed: seedAfter(seed, index) };
}

export const seedOf = (params: Pick<Params, "seed" | "variationStrength">, index: number): number =>
  seedsOf(params, index).seed;
