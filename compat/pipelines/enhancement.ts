export * from "../../pipelines/request/enhancement/checks.ts";
export { ENHANCEMENT_DEFAULTS } from "../../pipelines/request/enhancement/fields.ts";
