import { GPU } from "../../../pipelines/engine/gpu/gpu.ts";
import type { PlatformId } from "../../../pipelines/onnx/platforms.ts";

export async function hasHalfPrecision(platform: PlatformId): Promise<boolean> {
  return platform === "cpu" || await GPU.passes({ half: true }, platform).catch(() => false);
}
