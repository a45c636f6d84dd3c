export * from "../../../pipelines/families/card.ts";
export { CARD_FILE } from "../../../pipelines/folders/model-folder.ts";
