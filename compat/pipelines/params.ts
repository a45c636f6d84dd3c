import { ENHANCEMENT } from "../../pipelines/request/enhancement/fields.ts";
import { HIGHRES } from "../../pipelines/request/highres/fields.ts";
import { type Params, paramsSchema } from "../../pipelines/request/params.ts";

export * from "../../pipelines/request/params.ts";
export { oneOf, quote } from "../../lib/field-types.ts";
export { MODEL_FIELDS, type ModelSettings, modelSettingsSchema } from "../../pipelines/diffusion/settings.ts";
export { RANDOM_SEED, SPEEDS } from "../../pipelines/request/sampling/fields.ts";
export { type Enhancement, enhancementSchema } from "../../pipelines/request/enhancement/fields.ts";
export { type Highres, HIGHRES_DEFAULTS, highresSchema } from "../../pipelines/request/highres/fields.ts";
export { AXES, type Axis, comparisonSchema } from "../../pipelines/request/comparison/fields.ts";
export { INPAINT_DEFAULTS } from "../../pipelines/request/inpainting/fields.ts";

export type Field = keyof Params;
export const FIELDS = Object.keys(paramsSchema.shape) as Field[];
export const ENHANCEMENT_FIELDS = Object.keys(ENHANCEMENT);
export const HIGHRES_FIELDS = Object.keys(HIGHRES);
