import { resultOf } from "../../../lib/generators.ts";
import type { Variant } from "../../../pipelines/addons/addon.ts";
import type { CacheSettings } from "../../../pipelines/engine/cache.ts";
import { loadOnDevice } from "../../../pipelines/engine/load.ts";
import type { Loaded } from "../../../pipelines/families/family.ts";
import type { Model } from "../../../pipelines/families/model.ts";
import type { SdModel } from "../../../pipelines/families/sd/describe.ts";
import type { SdNetworks } from "../../../pipelines/families/sd/load.ts";
import type { PlatformId } from "../../../pipelines/onnx/platforms.ts";

export { loadTokenizer, textEncodersOf } from "../../../pipelines/families/sd/load.ts";
export { fallbackNotes } from "../../../pipelines/engine/load.ts";

export type LoadedModel = Loaded<SdModel, SdNetworks>;

export async function loadModel(
  model: Model,
  platform: PlatformId,
  variant?: Variant,
  cache?: CacheSettings,
): Promise<LoadedModel> {
  return await resultOf(
    loadOnDevice(model, { platform, cache, unprepared: true }, { ...variant, fixedStrengths: true }),
  ) as LoadedModel;
}
