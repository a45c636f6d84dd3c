// Both containers of `torch.save`: a zip archive since PyTorch 1.6, and before that five pickles and the raw storages.

import { Buffer } from "node:buffer";
import AdmZip from "adm-zip";
import { z } from "zod";
import { EaselError } from "../errors.ts";
import { type Builder, Unpickler, type Vocabulary } from "./pickle.ts";
import {
  countOf,
  damaged,
  ELEMENT_TYPES,
  type ElementType,
  type StoredTensor,
  valuesOf,
  type Weights,
} from "./tensor.ts";

const LEGACY_MAGIC = Buffer.from("6cfc9c46f9206aa85019", "hex");
const STORAGES = {
  Double: "F64",
  Float: "F32",
  Half: "F16",
  BFloat16: "BF16",
  Long: "I64",
  Int: "I32",
  Byte: "U8",
  Bool: "BOOL",
};
/** Where trainers put the weights, best first. */
const WRAPPERS = ["params_ema", "params", "state_dict", "model_state_dict", "model"];

class Storage {
  bytes?: () => Uint8Array;
  constructor(readonly type: ElementType, readonly count: number) {}

  get length(): number {
    return this.count * this.type.size;
  }
}

const count = z.int().min(0);
const elementType = z.custom<ElementType>((value) => ELEMENT_TYPES.values().some((type) => type === value));
const storageId = z.tuple([z.literal("storage"), elementType, z.string(), z.unknown(), count], z.null());
const tensorArguments = z.tuple([z.instanceof(Storage), count, z.array(count), z.array(count)], z.unknown());

/** A view of a storage, which need not be contiguous. */
class Tensor implements StoredTensor {
  readonly shape: number[];
  readonly read: () => Float32Array;

  constructor(args: unknown[]) {
    const [storage, offset, shape, strides] = tensorArguments.parse(args);
    const placeOf = (index: number): number => {
      let place = offset;
      for (let axis = shape.length - 1; axis >= 0; axis--) {
        place += index % shape[axis] * strides[axis];
        index = Math.floor(index / shape[axis]);
      }
      return place;
    };
    const total = countOf(shape);
    const fits = total === 0 || (total <= storage.count && placeOf(total - 1) < storage.count);
    if (!fits) throw new RangeError("a tensor is larger than its storage");
    this.shape = shape;
    this.read = () => valuesOf(storage.bytes?.() ?? new Uint8Array(), storage.type, total, placeOf);
  }
}

function vocabulary(storages: Map<string, Storage>): Vocabulary {
  const builders: Record<string, Builder> = {
    // Python 2 wrote the items as an argument.
    "collections.OrderedDict": ([items]) => new Map(z.array(z.tuple([z.unknown(), z.unknown()])).parse(items ?? [])),
    "torch._utils._rebuild_tensor": (args) => new Tensor(args),
    "torch._utils._rebuild_tensor_v2": (args) => new Tensor(args),
    "torch._utils._rebuild_parameter": ([tensor]) => tensor,
  };
  const types = Object.entries(STORAGES).map(([name, type]) => [`torch.${name}Storage`, ELEMENT_TYPES.get(type)]);
  return {
    globals: new Map(Object.entries({ ...builders, ...Object.fromEntries(types) })),
    persistent(id) {
      const [, type, key, , count] = storageId.parse(id);
      if (!storages.has(key)) storages.set(key, new Storage(type, count));
      return storages.get(key);
    },
  };
}

function loadArchive(file: Buffer, storages: Map<string, Storage>): unknown {
  const entries: AdmZip.IZipEntry[] = new AdmZip(file).getEntries();
  // Everything lies in one folder, named after the file as it was first saved.
  const byName = new Map(entries.map((entry) => [entry.entryName.replace(/^[^/]*\//, ""), entry]));
  const index = byName.get("data.pkl");
  if (!index) throw new EaselError("It is an archive with no PyTorch weights in it: unpack it");
  // PyTorch does not compress, so this also keeps a small file from unpacking to a huge one.
  if (entries.some(({ header }) => header.size > 4 * file.length)) throw new RangeError("an entry is too large");
  if (byName.get("byteorder")?.getData().toString() === "big") throw new RangeError("its numbers are big-endian");
  const value = new Unpickler(index.getData(), vocabulary(storages)).load();
  for (const [key, storage] of storages) {
    const entry = byName.get(`data/${key}`);
    if (entry && entry.header.size >= storage.length) storage.bytes = () => explained(() => entry.getData());
  }
  return value;
}

function loadLegacy(file: Buffer, storages: Map<string, Storage>): unknown {
  const pickles = new Unpickler(file, vocabulary(storages));
  const [_magic, _version, _system, value, keys] = Array.from({ length: 5 }, () => pickles.load());
  let at = pickles.position;
  for (const key of z.array(z.string()).parse(keys)) {
    const storage = storages.get(key);
    if (!storage) throw new RangeError("a storage has no tensor");
    // Each begins with its count, in eight bytes.
    const bytes = file.subarray(at += 8, at += storage.length);
    if (at > file.length) throw new RangeError("it ends early");
    storage.bytes = () => bytes;
  }
  return value;
}

function explained<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof EaselError) throw error;
    throw damaged(error instanceof RangeError && !("code" in error) ? error.message : "its structure is broken");
  }
}

function stateOf(value: unknown): Weights {
  if (!(value instanceof Map)) return new Map();
  const wrapped = WRAPPERS.map((key) => value.get(key)).find((inner) => inner instanceof Map);
  return new Map(
    [...wrapped ?? value].filter(([name, tensor]) => typeof name === "string" && tensor instanceof Tensor),
  );
}

export function isPytorch(start: Buffer): boolean {
  return start.toString("latin1", 0, 4) === "PK\x03\x04" || start.subarray(0, 32).includes(LEGACY_MAGIC);
}

export function readPytorch(file: Buffer): Weights {
  return explained(() => {
    const storages = new Map<string, Storage>();
    const value = (file[0] === 0x50 ? loadArchive : loadLegacy)(file, storages);
    if (storages.values().some(({ bytes }) => !bytes)) throw new RangeError("a tensor's values are missing");
    return stateOf(value);
  });
}
