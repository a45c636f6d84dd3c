export * from "../../pipelines/request/params.ts";
export { oneOf, quote } from "../../lib/field-types.ts";
export { MODEL_FIELDS, type ModelSettings, modelSettingsSchema } from "../../pipelines/diffusion/settings.ts";
