export type { ReleaseFile } from "../../../studio/downloads/catalogue-entry.ts";
export { ENHANCER_CATALOGUE } from "../../../studio/downloads/enhancer-catalogue.ts";
