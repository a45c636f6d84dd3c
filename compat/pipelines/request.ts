export * from "../../pipelines/request/check-fields.ts";
export { limitErrors } from "../../pipelines/request/sampling/checks.ts";
export type { FieldErrors } from "../../pipelines/request/field.ts";
