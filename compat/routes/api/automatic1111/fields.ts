export { translateShared } from "../../../../routes/api/automatic1111/shared-fields.ts";
export { translatePictures } from "../../../../routes/api/automatic1111/img2img.ts";
