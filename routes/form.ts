import { receivePictures } from "../pipelines/intake.ts";
import { defaultModel, type Listing } from "../pipelines/models/library.ts";
import { defaultsFor, fieldsOf, MODEL_FIELDS, type Pipeline } from "../pipelines/params.ts";
import { type FieldErrors, isBlank } from "../pipelines/request.ts";
import type { Studio } from "../pipelines/studio.ts";
import type { FormState } from "../views/fields.tsx";

/** The form as it should be shown: what was given, as it was typed, and the model's defaults for the rest. */
export async function formState(
  studio: Studio,
  given: Record<string, unknown>,
  errors: FieldErrors = {},
  pipeline: Pipeline = "txt2img",
): Promise<FormState> {
  const listing = await studio.library.list();
  const model = listing.models.find(({ id }) => id === given.model) ?? defaultModel(listing, pipeline);
  const defaults = defaultsFor(pipeline, model);
  const { fields, sizes, errors: pictureErrors } = await receivePictures(given, pipeline, studio.pictures);
  const values = Object.fromEntries(
    fieldsOf(pipeline).map((field) => [field, String(isBlank(fields[field]) ? defaults[field] ?? "" : fields[field])]),
  );
  return {
    pipeline,
    values,
    sizes,
    errors: { ...pictureErrors, ...errors },
    model,
    models: listing.models,
    listing,
    probes: studio.probes,
  };
}

/**
 * Without JavaScript, choosing another model leaves the first one's defaults in the form. `shownFor` names that
 * model, and the settings that still have its values are dropped, so that the chosen model's defaults apply.
 */
export function withoutStaleDefaults(
  { shownFor, ...fields }: Record<string, unknown>,
  { models }: Listing,
): Record<string, unknown> {
  const shown = models.find(({ id }) => id === shownFor && id !== fields.model);
  for (const field of MODEL_FIELDS) {
    if (shown && fields[field] === String(shown.defaults[field])) delete fields[field];
  }
  return fields;
}
