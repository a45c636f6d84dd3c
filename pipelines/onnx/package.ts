import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where onnxruntime-node is installed, found without loading it. */
export const PACKAGE_FOLDER = dirname(dirname(fileURLToPath(import.meta.resolve("onnxruntime-node"))));

export const CUDA_SYSTEM = "linux/x64";
export const CUDA_FOLDER = join(PACKAGE_FOLDER, "bin/napi-v6", CUDA_SYSTEM);
