// Asks the drivers themselves, so only a child process may call this: a fault in one ends the process.

import type { PlatformId } from "../platforms.ts";
import type { ListedAdapter } from "./adapter.ts";
import { cudaAdapters } from "./cuda-driver.ts";
import { dxgiAdapters } from "./dxgi.ts";
import { vulkanAdapters } from "./vulkan.ts";

/** The GPUs that a platform chooses from. A Mac has one, which its probe describes. */
export function listAdapters(platform: PlatformId): ListedAdapter[] {
  if (platform === "cuda") return cudaAdapters();
  if (Deno.build.os === "windows") return dxgiAdapters();
  return Deno.build.os === "linux" ? vulkanAdapters() : [];
}
