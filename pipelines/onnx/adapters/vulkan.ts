// Vulkan's list of GPUs, which WebGPU chooses from on Linux. Constants and offsets are those of vulkan_core.h.

import { type Adapter, type ListedAdapter, sharedMemory } from "./adapter.ts";
import { check, Struct } from "./native.ts";

const FUNCTIONS = {
  vkCreateInstance: { parameters: ["buffer", "pointer", "buffer"], result: "i32" },
  vkDestroyInstance: { parameters: ["pointer", "pointer"], result: "void" },
  vkEnumeratePhysicalDevices: { parameters: ["pointer", "buffer", "buffer"], result: "i32" },
  vkGetPhysicalDeviceProperties2: { parameters: ["pointer", "buffer"], result: "void" },
  vkGetPhysicalDeviceMemoryProperties: { parameters: ["pointer", "buffer"], result: "void" },
} as const;
type Vulkan = Deno.DynamicLibrary<typeof FUNCTIONS>["symbols"];

/** `type` is the value of the structure's first field. The other keys are its size and offsets. */
const APPLICATION = { type: 0, size: 48, apiVersion: 44 };
const INSTANCE = { type: 1, size: 64, application: 24 };
const PROPERTIES = { type: 1000059001, size: 840, next: 8, vendor: 24, device: 28, kind: 32, name: 36 };
const DRIVER = { type: 1000196000, size: 536, name: 20, info: 276 };
const MEMORY = { size: 520, heapCount: 260, heaps: 264 };
const HEAP = { size: 16, flags: 8 };

const VERSION_1_1 = 1 << 22 | 1 << 12;
const TEXT_BYTES = 256;
const KINDS = { integrated: 1, cpu: 4 };
const DEVICE_LOCAL = 1;

const structOf = ({ type, size }: { type: number; size: number }): Struct => new Struct(size).setUint32(0, type);

function memoryOf(vulkan: Vulkan, device: Deno.PointerValue, kind: number): Pick<Adapter, "bytes" | "shared"> {
  if (kind === KINDS.cpu) return {};
  if (kind === KINDS.integrated) return sharedMemory();
  const memory = new Struct(MEMORY.size);
  vulkan.vkGetPhysicalDeviceMemoryProperties(device, memory.bytes);
  const heaps = Array.from({ length: memory.uint32(MEMORY.heapCount) }, (_, i) => MEMORY.heaps + i * HEAP.size);
  const own = heaps.filter((heap) => memory.uint32(heap + HEAP.flags) & DEVICE_LOCAL);
  // Not their sum: a small one may be only the CPU's window on the large one.
  return { bytes: Math.max(0, ...own.map((heap) => memory.uint64(heap))) || undefined };
}

function describe(vulkan: Vulkan, device: Deno.PointerValue): ListedAdapter {
  const driver = structOf(DRIVER);
  const properties = structOf(PROPERTIES).setPointer(PROPERTIES.next, driver);
  vulkan.vkGetPhysicalDeviceProperties2(device, properties.bytes);
  return {
    name: properties.text(PROPERTIES.name, TEXT_BYTES),
    ...memoryOf(vulkan, device, properties.uint32(PROPERTIES.kind)),
    driver: `${driver.text(DRIVER.name, TEXT_BYTES)} ${driver.text(DRIVER.info, TEXT_BYTES)}`.trim() || undefined,
    pci: { vendor: properties.uint32(PROPERTIES.vendor), device: properties.uint32(PROPERTIES.device) },
  };
}

export function vulkanAdapters(library = "libvulkan.so.1"): ListedAdapter[] {
  using open = new DisposableStack();
  const vulkan = open.adopt(Deno.dlopen(library, FUNCTIONS), (opened) => opened.close()).symbols;
  const application = structOf(APPLICATION).setUint32(APPLICATION.apiVersion, VERSION_1_1);
  const [made, count] = [new Struct(8), new Struct(4)];
  const request = structOf(INSTANCE).setPointer(INSTANCE.application, application);
  check(vulkan.vkCreateInstance(request.bytes, null, made.bytes), "vkCreateInstance");
  const instance = open.adopt(made.pointer(), (instance) => vulkan.vkDestroyInstance(instance, null));

  check(vulkan.vkEnumeratePhysicalDevices(instance, count.bytes, null), "vkEnumeratePhysicalDevices");
  const devices = new Struct(8 * count.uint32());
  check(vulkan.vkEnumeratePhysicalDevices(instance, count.bytes, devices.bytes), "vkEnumeratePhysicalDevices");
  return Array.from({ length: count.uint32() }, (_, i) => describe(vulkan, devices.pointer(8 * i)));
}
