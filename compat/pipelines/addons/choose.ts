export * from "../../../pipelines/addons/choose-addons.ts";
export { skippedLayers } from "../../../pipelines/families/model.ts";
