// CUDA's list of GPUs. The driver numbers them as the runtime does, after CUDA_VISIBLE_DEVICES and CUDA_DEVICE_ORDER,
// which nvidia-smi does not.

import { type ListedAdapter, sharedMemory } from "./adapter.ts";
import { check, Struct } from "./native.ts";

const FUNCTIONS = {
  cuInit: { parameters: ["u32"], result: "i32" },
  cuDriverGetVersion: { parameters: ["buffer"], result: "i32" },
  cuDeviceGetCount: { parameters: ["buffer"], result: "i32" },
  cuDeviceGet: { parameters: ["buffer", "i32"], result: "i32" },
  cuDeviceGetName: { parameters: ["buffer", "i32", "i32"], result: "i32" },
  cuDeviceGetAttribute: { parameters: ["buffer", "i32", "i32"], result: "i32" },
  cuDeviceTotalMem_v2: { parameters: ["buffer", "i32"], result: "i32" },
} as const;
const ATTRIBUTE_INTEGRATED = 18;
const NAME_BYTES = 256;

/** What a function writes to its first argument. */
function answer(call: (into: Uint8Array<ArrayBuffer>) => number): Struct {
  const result = new Struct(NAME_BYTES);
  check(call(result.bytes), "CUDA's driver");
  return result;
}

/** The library stays open, since the driver starts threads. */
export function cudaAdapters(library = "libcuda.so.1"): ListedAdapter[] {
  const cuda = Deno.dlopen(library, FUNCTIONS).symbols;
  check(cuda.cuInit(0), "cuInit");
  const version = answer(cuda.cuDriverGetVersion).uint32();
  const driver = `for CUDA ${Math.floor(version / 1000)}.${version % 1000 / 10}`;
  return Array.from({ length: answer(cuda.cuDeviceGetCount).uint32() }, (_, number) => {
    const device = answer((into) => cuda.cuDeviceGet(into, number)).uint32();
    const name = answer((into) => cuda.cuDeviceGetName(into, NAME_BYTES, device)).text(0, NAME_BYTES);
    const bytes = answer((into) => cuda.cuDeviceTotalMem_v2(into, device)).uint64();
    const isIntegrated = answer((into) => cuda.cuDeviceGetAttribute(into, ATTRIBUTE_INTEGRATED, device)).uint32();
    return { name, number, ...(isIntegrated ? sharedMemory() : { bytes }), driver };
  });
}
