import type { Addon } from "../../../pipelines/addons/addon.ts";
import { describeEmbedding, describeLora, describeVae, isVae } from "../../../pipelines/addons/describe-addon.ts";
import { findEmbedding } from "../../../pipelines/addons/embedding.ts";
import { isLora } from "../../../pipelines/addons/lora-file.ts";
import type { Weights } from "../../../pipelines/weights/stored-tensor.ts";

/** Undefined when the file is no add-on. */
export function describeAddon(
  file: Pick<Addon, "path" | "bytes" | "signature">,
  weights: Weights,
  metadata: Record<string, string>,
): Addon | undefined {
  const whole = { ...file, weights, metadata };
  if (isLora(weights)) return describeLora(whole);
  if (isVae(weights)) return describeVae(whole);
  return findEmbedding(weights) && describeEmbedding(whole);
}
