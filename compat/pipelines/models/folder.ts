export { externalPath, ModelFolder } from "../../../pipelines/folders/model-folder.ts";
export { isHidden } from "../../../pipelines/folders/walk.ts";
