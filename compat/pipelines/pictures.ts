export { picturesRead, UPLOAD } from "../../pipelines/request/picture-store.ts";
export * from "../../studio/pictures.ts";
