// Windows' list of GPUs. DirectML's `deviceId` is a place in this list. Slots and offsets are those of dxgi.h.

import { type ListedAdapter, sharedMemory } from "./adapter.ts";
import { check, Struct } from "./native.ts";

/** GUIDs as they lie in memory: 770aae78-f26f-4dba-a829-253c83d1b387 and 54ec77fa-1377-44e6-8c32-88fd5f44c84c. */
const IID_FACTORY1 = Uint8Array.fromHex("78ae0a776ff2ba4da829253c83d1b387");
const IID_DEVICE = Uint8Array.fromHex("fa77ec547713e6448c3288fd5f44c84c");
const NOT_FOUND = 0x887a0002;

/** The first parameter of each is the object itself. */
const METHODS = {
  Release: { slot: 2, parameters: ["pointer"] },
  CheckInterfaceSupport: { slot: 9, parameters: ["pointer", "buffer", "buffer"] },
  GetDesc1: { slot: 10, parameters: ["pointer", "buffer"] },
  EnumAdapters1: { slot: 12, parameters: ["pointer", "u32", "buffer"] },
} satisfies Record<string, { slot: number; parameters: Deno.NativeType[] }>;

const DESC1 = { size: 312, nameBytes: 256, vendor: 256, device: 260, videoMemory: 272, flags: 304 };
const SOFTWARE_FLAG = 2;
/** It lacks that flag when it stands in for a GPU that has no driver. */
const BASIC_RENDER_DRIVER = { vendor: 0x1414, device: 0x8c };
/** An integrated GPU reports only what the firmware set aside for it, commonly 128 or 512 MiB. */
const MOST_SET_ASIDE = 2 ** 30;

function call(
  object: Deno.PointerValue,
  method: keyof typeof METHODS,
  ...rest: (number | Uint8Array<ArrayBuffer>)[]
): number {
  const { slot, parameters } = METHODS[method];
  const table = object && new Deno.UnsafePointerView(object).getPointer();
  const address = table && new Deno.UnsafePointerView(table).getPointer(8 * slot);
  if (!address) throw new Error(`DXGI gave an object without ${method}`);
  const definition: Deno.ForeignFunction<Deno.NativeType[], "u32", false> = { parameters, result: "u32" };
  return new Deno.UnsafeFnPointer(address as Deno.PointerObject<typeof definition>, definition).call(object, ...rest);
}

/** As Device Manager shows it. */
function driverOf(adapter: Deno.PointerValue): string | undefined {
  const version = new Struct(8);
  if (call(adapter, "CheckInterfaceSupport", IID_DEVICE, version.bytes) !== 0) return undefined;
  return new Uint16Array(version.bytes.buffer).toReversed().join(".");
}

/** Undefined for a software adapter, which DirectML refuses. */
function describe(adapter: Deno.PointerValue, number: number): ListedAdapter | undefined {
  const description = new Struct(DESC1.size);
  check(call(adapter, "GetDesc1", description.bytes), "GetDesc1");
  const pci = { vendor: description.uint32(DESC1.vendor), device: description.uint32(DESC1.device) };
  const isBasic = pci.vendor === BASIC_RENDER_DRIVER.vendor && pci.device === BASIC_RENDER_DRIVER.device;
  if (isBasic || description.uint32(DESC1.flags) & SOFTWARE_FLAG) return undefined;
  const bytes = description.uint64(DESC1.videoMemory);
  return {
    name: description.text(0, DESC1.nameBytes, "utf-16le"),
    number,
    ...(bytes > MOST_SET_ASIDE ? { bytes } : sharedMemory()),
    driver: driverOf(adapter),
    pci,
  };
}

export function dxgiAdapters(library = "dxgi.dll"): ListedAdapter[] {
  using open = new DisposableStack();
  const dxgi = Deno.dlopen(library, { CreateDXGIFactory1: { parameters: ["buffer", "buffer"], result: "u32" } });
  open.defer(() => dxgi.close());
  const made = new Struct(8);
  const takeMade = (): Deno.PointerValue => open.adopt(made.pointer(), (object) => void call(object, "Release"));

  check(dxgi.symbols.CreateDXGIFactory1(IID_FACTORY1, made.bytes), "CreateDXGIFactory1");
  const factory = takeMade();
  const adapters: ListedAdapter[] = [];
  for (let number = 0;; number++) {
    const status = call(factory, "EnumAdapters1", number, made.bytes);
    if (status === NOT_FOUND) return adapters;
    check(status, "EnumAdapters1");
    const adapter = describe(takeMade(), number);
    if (adapter) adapters.push(adapter);
  }
}
