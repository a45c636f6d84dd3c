export { mapped as reporting } from "../../lib/generators.ts";
export * from "../../pipelines/stages/events.ts";
export type { Caption } from "../../pipelines/image/infotext.ts";
