import type { Variant } from "../../../pipelines/addons/addon.ts";
import type { CacheSettings } from "../../../pipelines/engine/cache.ts";
import { loadOnDevice } from "../../../pipelines/engine/load.ts";
import type { Loading } from "../../../pipelines/families/family.ts";
import type { Model } from "../../../pipelines/families/model.ts";
import type { LoadedModel } from "../models/load.ts";

export function loadPrepared(
  model: Model,
  fast: boolean,
  cache: CacheSettings,
  variant?: Variant,
): Loading<LoadedModel> {
  return loadOnDevice(model, { platform: "cpu", fast, cache }, { ...variant, fixedStrengths: true }) as Loading<
    LoadedModel
  >;
}
