// From a stored job back to the fields that ask for it.

import { type AnyParams, diffuses } from "../../pipelines/request/params.ts";
import { NO_UPSCALER } from "../../pipelines/request/enhancement/checks.ts";

export function fieldsOfJob({ pipeline, ...fields }: AnyParams): Record<string, unknown> {
  // The Upscale tab takes a missing upscaler for the default one.
  return pipeline === "upscale" ? { upscaling: NO_UPSCALER, ...fields } : fields;
}

export function whyNoVariation(params: AnyParams): string | undefined {
  if (!diffuses(params)) return "It has no seed, so it would come out the same: reuse its settings and change one";
  const listsSeeds = (params.across === "seed" && params.acrossValues) || (params.down === "seed" && params.downValues);
  if (listsSeeds) return "It compares given seeds: reuse its settings and give others";
}
