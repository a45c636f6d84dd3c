// Chromium's SwiftShader is a Vulkan driver that runs on the CPU, so WebGPU runs with no GPU.

import { dirname } from "node:path";
import { exists, lacks } from "./process.ts";

const DRIVER = [Deno.env.get("SWIFTSHADER_ICD"), "/usr/lib/chromium/vk_swiftshader_icd.json"].find(exists);

export const NEEDS_SWIFTSHADER = { ignore: lacks(DRIVER) };
/** Chromium has a Vulkan loader beside the driver. */
export const SWIFTSHADER = DRIVER && { VK_ICD_FILENAMES: DRIVER, LD_LIBRARY_PATH: dirname(DRIVER) };
