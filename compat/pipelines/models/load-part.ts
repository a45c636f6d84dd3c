import { LATENT_SCALE } from "../../../pipelines/diffusion/latents.ts";
import type { Cache } from "../../../pipelines/engine/cache.ts";
import { type ChangedPart, loadPlain } from "../../../pipelines/engine/load-plain.ts";
import { planFor } from "../../../pipelines/engine/planner.ts";
import type { Model } from "../../../pipelines/families/model.ts";
import type { PlatformId } from "../../../pipelines/onnx/platforms.ts";
import type { Session } from "../../../pipelines/onnx/session.ts";

export { GRAPHS_VERSION, type Written } from "../../../pipelines/engine/load-plain.ts";

export async function loadPart(
  part: ChangedPart,
  _model: Model,
  platform: PlatformId,
  cache?: Cache,
): Promise<Session> {
  return loadPlain(part, await planFor(part, { platform }, LATENT_SCALE), cache);
}
