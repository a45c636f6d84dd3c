import {
  describeUpscaler,
  type Enhancer,
  type Measure,
  type Upscaler,
} from "../../../pipelines/models/describe-enhancer.ts";
import { describeFile } from "../../../pipelines/models/describe-file.ts";
import { readWeights } from "../../../pipelines/weights/read.ts";

export * from "../../../pipelines/models/describe-enhancer.ts";
export const ENHANCER_FILE = /\.(safetensors|pth?|onnx)$/i;

export async function describeEnhancer(path: string, measure: Measure): Promise<Enhancer | Upscaler> {
  if (/\.onnx$/i.test(path)) return await describeFile(path, measure) as Enhancer;
  return describeUpscaler({ path, bytes: (await Deno.stat(path)).size, weights: await readWeights(path) });
}
