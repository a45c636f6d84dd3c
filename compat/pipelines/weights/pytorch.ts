import type { Source } from "../../../pipelines/weights/range.ts";
import { readPytorchFile } from "../../../pipelines/weights/read-pytorch.ts";
import type { Weights } from "../../../pipelines/weights/stored-tensor.ts";

export { isPytorch, readPytorchFile } from "../../../pipelines/weights/read-pytorch.ts";

export const readPytorch = (source: Source): Weights => readPytorchFile(source).weights;
