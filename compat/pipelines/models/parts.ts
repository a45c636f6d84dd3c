import type { Variant } from "../../../pipelines/addons/addon.ts";
import { readChanges } from "../../../pipelines/addons/lora.ts";
import type { ChangedPart } from "../../../pipelines/engine/load-plain.ts";
import type { SdModel } from "../../../pipelines/families/sd/describe.ts";
import type { Role } from "../../../pipelines/families/sd/layout.ts";
import { partsOf as unchangedParts } from "../../../pipelines/families/sd/parts.ts";

export { withVae } from "../../../pipelines/engine/load.ts";

export type Part = ChangedPart;

export async function partsOf(model: SdModel, variant: Variant): Promise<(role: Role) => Promise<Part>> {
  const [partOf, changes] = [await unchangedParts(model, variant), await readChanges(variant.loras ?? [], model)];
  return async (role) => ({ ...await partOf(role), changes: changes.get(role) });
}
