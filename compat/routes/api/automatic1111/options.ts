import type { Context } from "hono";
import type { Awaitable } from "../../../../lib/awaitable.ts";
import type { Listing } from "../../../../pipelines/models/library.ts";
import { callerOf, type Options, savedOptions } from "../../../../routes/api/automatic1111/caller-options.ts";
import type { Studio } from "../../../../studio/studio.ts";
import { andThen } from "../../../pipelines/awaitable.ts";

export * from "../../../../routes/api/automatic1111/caller-options.ts";

/** It answers at once on SQLite. */
export const optionsOfCaller = (c: Context, { forms }: Studio, listing: Listing): Awaitable<Options> =>
  andThen(forms.get(callerOf(c), "txt2img"), (saved) => savedOptions(saved, listing));

/** @deprecated Easel does CLIP skip. */
export const NO_CLIP_SKIP = "Easel always uses the text encoder's last layer";

/** @deprecated Use `optionsOfCaller`. */
export const chosenModel = (c: Context, studio: Studio, listing: Listing): Awaitable<string> =>
  andThen(optionsOfCaller(c, studio, listing), ({ model }) => model);
