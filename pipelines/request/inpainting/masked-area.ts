// A form turns on Only the masked area when its mask becomes tiny. A form without a script is helped here, and one with
// a script by static/masked-area.js. Other requests are taken as they are, and their job has a note.

import { EaselError } from "../../../lib/errors.ts";
import type { Model } from "../../families/model.ts";
import { SIDES } from "../../image/geometry.ts";
import { boundsOf } from "../../image/mask.ts";
import { defaultModel, type Listing } from "../../models/library.ts";
import { isBlank } from "../check-fields.ts";
import type { Marking, PictureStore } from "../picture-store.ts";
import { inTurn, type Received } from "../uploads.ts";
import { tinyMaskSide } from "../working-size.ts";

/** A hidden field with the mask that the form showed. The person has had their say on that one. */
export const SHOWN_MASK = "shownMask";

function markingOf(fields: Record<string, unknown>): Marking {
  const [source, mask, rectangle] = ["source", "mask", "rectangle"]
    .map((name) => isBlank(fields[name]) ? undefined : String(fields[name]).trim());
  return { source, mask, rectangle };
}

export function shownMask({ source = "", mask = "", rectangle = "" }: Record<string, string>): string {
  return String(new URLSearchParams({ source, mask, rectangle }));
}

async function isTiny(marking: Marking, model: Model, pictures: PictureStore): Promise<boolean> {
  try {
    const size = await pictures.size(marking.source ?? "");
    const limit = tinyMaskSide(model, size);
    if (limit === 0) return false;
    const { width, height } = boundsOf(await inTurn(() => pictures.mask(marking, size)));
    return Math.max(width, height) <= limit;
  } catch (error) {
    // A picture that is missing is reported beside its field.
    if (error instanceof EaselError) return false;
    throw error;
  }
}

/** An Inpaint form's fields, with `onlyMasked` on if the mask is tiny and the one that the form showed was not. */
export async function withMaskedArea(
  { [SHOWN_MASK]: shown, ...fields }: Received["fields"],
  listing: Listing,
  pictures: PictureStore,
): Promise<Received["fields"]> {
  if (!isBlank(fields.onlyMasked) || SIDES.some((side) => Number(fields[side]) > 0)) return fields;
  const model = listing.models.find(({ id }) => id === fields.model) ?? defaultModel(listing, "inpaint");
  const [now, before] = [fields, Object.fromEntries(new URLSearchParams(String(shown ?? "")))].map(markingOf);
  if (!await isTiny(now, model, pictures)) return fields;
  const wasTiny = before.source === now.source && await isTiny(before, model, pictures);
  return wasTiny ? fields : { ...fields, onlyMasked: "true" };
}
