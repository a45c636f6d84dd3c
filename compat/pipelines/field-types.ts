export * from "../../lib/field-types.ts";
export { parseRectangle, rectangle } from "../../pipelines/request/inpainting/rectangle.ts";
