// What becomes of a tab's form when settings are loaded into it.

import type { Infotext } from "../../pipelines/image/infotext.ts";
import type { Hashes } from "../../pipelines/models/hash.ts";
import type { Listing } from "../../pipelines/models/library.ts";
import { isEasels } from "../../pipelines/request/import/automatic1111.ts";
import { importedFields } from "../../pipelines/request/import/fields.ts";
import { asInstalled } from "../../pipelines/request/import/installed.ts";
import {
  comparisonSchema,
  ENHANCEMENT_FIELDS,
  fieldsOf,
  HIGHRES_FIELDS,
  type Pipeline,
} from "../../pipelines/request/params.ts";
import type { Fields } from "../body.ts";
import { withoutStaleDefaults } from "./form.ts";

/** A picture's settings mention these only if they were used. */
const UNSAID_WHEN_OFF = [
  ...["vae", "clipSkip", "rng", "variationSeed", "variationStrength"],
  ...HIGHRES_FIELDS,
  ...ENHANCEMENT_FIELDS,
  ...Object.keys(comparisonSchema.shape),
];

export interface FilledForm {
  fields: Fields;
  /** Those of the fields that the settings gave. */
  loaded: Record<string, string>;
  notes: string[];
}

export async function filledForm(
  current: Fields,
  found: Infotext,
  pipeline: Pipeline,
  listing: Listing,
  hashes: Hashes,
): Promise<FilledForm> {
  const draws = fieldsOf(pipeline).includes("model");
  const installed = draws ? await asInstalled(found, listing, hashes) : { infotext: found, notes: [] };
  const { fields: loaded, notes } = importedFields(installed.infotext, listing, pipeline);
  const kept = loaded.model
    ? withoutStaleDefaults({ ...current, shownFor: current.model, model: loaded.model }, listing)
    : { ...current };
  if ("steps" in loaded || "seed" in loaded) {
    for (const name of UNSAID_WHEN_OFF) delete kept[name];
    // Other programs have no such choice, so theirs says nothing about it.
    if (isEasels(found.settings)) delete kept.speed;
  }
  return { fields: { ...kept, ...loaded }, loaded, notes: [...notes, ...installed.notes] };
}
