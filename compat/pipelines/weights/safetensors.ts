import { readSafetensorsFile } from "../../../pipelines/weights/read-safetensors.ts";
import type { Weights } from "../../../pipelines/weights/stored-tensor.ts";

export { readSafetensorsFile } from "../../../pipelines/weights/read-safetensors.ts";

export const readSafetensors = (path: string): Weights => readSafetensorsFile(path).weights;
