import { describeSd, type SdModel } from "../../../pipelines/families/sd/describe.ts";

export { contentsOf } from "../../../pipelines/families/sd/describe.ts";
export type { Encoder } from "../../../pipelines/families/model.ts";

export type Model = SdModel;

export const describeModel = describeSd;
