export type { CatalogueEntry } from "../../../studio/downloads/catalogue-entry.ts";
export { CATALOGUE, OFFERS } from "../../../studio/downloads/catalogue.ts";
