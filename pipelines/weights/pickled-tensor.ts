// The classes and functions that `torch.save` names, as data.

import { z } from "zod";
import { isInert } from "./inert.ts";
import { type Builder, Instance, type Vocabulary } from "./pickle.ts";
import { checkShape, countOf, ELEMENT_TYPES, explained, type StoredTensor, widened } from "./stored-tensor.ts";

/** A broadcast view has more values than its storage, but only small buffers are saved so. */
const LARGEST_BROADCAST = 1 << 20;

/** Safetensors' names for PyTorch's storage classes and element types. */
const TYPE_NAMES: Record<string, string[]> = {
  F64: ["DoubleStorage", "float64"],
  F32: ["FloatStorage", "float32"],
  F16: ["HalfStorage", "float16"],
  BF16: ["BFloat16Storage", "bfloat16"],
  I64: ["LongStorage", "int64"],
  I32: ["IntStorage", "int32"],
  I16: ["ShortStorage", "int16"],
  I8: ["CharStorage", "int8"],
  U8: ["ByteStorage", "uint8", "storage.UntypedStorage"],
  BOOL: ["BoolStorage", "bool"],
  U64: ["uint64"],
  U32: ["uint32"],
  U16: ["uint16"],
  F8_E4M3: ["float8_e4m3fn"],
  F8_E5M2: ["float8_e5m2"],
};

class Element {
  readonly size: number;

  constructor(readonly name: string) {
    this.size = ELEMENT_TYPES.get(name)?.size ?? NaN;
  }
}

export class Storage {
  /** Set once the container has shown where the bytes are. */
  read?: (start: number, length: number) => Uint8Array;
  readonly length: number;

  constructor(readonly element: Element, count: number) {
    this.length = count * element.size;
  }
}

const count = z.int().min(0);
const storageId = z.tuple([z.literal("storage"), z.instanceof(Element), z.string(), z.unknown(), count], z.null());
const tensorArguments = z.tuple([z.instanceof(Storage), count, z.array(count), z.array(count)]);

function isContiguous(shape: number[], strides: number[]): boolean {
  return shape.every((size, axis) => size === 1 || strides[axis] === countOf(shape.slice(axis + 1)));
}

function gathered(source: Float32Array, shape: number[], strides: number[]): Float32Array {
  const values = new Float32Array(countOf(shape));
  let filled = 0;
  function copy(axis: number, from: number): void {
    const [size, stride] = [shape[axis], strides[axis]];
    if (axis < shape.length - 1) { for (let i = 0; i < size; i++) copy(axis + 1, from + i * stride); }
    else for (let i = 0; i < size; i++) values[filled++] = source[from + i * stride];
  }
  copy(0, 0);
  return values;
}

/** A view of a storage, which need not be contiguous. */
export class Tensor implements StoredTensor {
  readonly type: string;
  readonly shape: number[];
  readonly read: () => Float32Array;

  constructor(args: unknown[]) {
    const [storage, offset, shape, strides] = tensorArguments.parse(args.slice(0, 4));
    // The newer types are named apart, and their storage is plain bytes.
    const { name, size } = args[6] instanceof Element ? args[6] : storage.element;
    checkShape(shape);
    if (strides.length !== shape.length) throw new RangeError("a tensor's strides do not match its shape");
    const [total, room] = [countOf(shape), storage.length / size];
    const span = shape.reduce((last, length, axis) => last + (length - 1) * strides[axis], 1);
    const fits = total === 0 || (offset + span <= room && total <= Math.max(room, LARGEST_BROADCAST));
    if (!fits) throw new RangeError("a tensor is larger than its storage");
    this.type = name;
    this.shape = shape;
    this.read = () =>
      explained(() => {
        if (total === 0) return new Float32Array();
        if (!storage.read) throw new RangeError("a tensor's values are missing");
        const values = widened(storage.read(offset * size, span * size), name);
        return isContiguous(shape, strides) ? values : gathered(values, shape, strides);
      });
  }
}

/** A `torch.nn.ParameterDict`, which keeps its tensors in one of its attributes. */
export class ParameterDict extends Instance {
  get parameters(): unknown {
    return this.state instanceof Map ? this.state.get("_parameters") : undefined;
  }
}

const pairs = z.array(z.tuple([z.unknown(), z.unknown()]));

const BUILDERS: Record<string, Builder> = {
  // Python 2 wrote the items as an argument. They are used up, or a small file could have one list copied without end.
  "collections.OrderedDict": ([items]) => new Map(pairs.parse(Array.isArray(items) ? items.splice(0) : [])),
  "torch._utils._rebuild_tensor": (args) => new Tensor(args),
  "torch._utils._rebuild_tensor_v2": (args) => new Tensor(args),
  "torch._utils._rebuild_tensor_v3": (args) => new Tensor(args),
  "torch._utils._rebuild_parameter": ([tensor]) => tensor,
  "torch._utils._rebuild_parameter_with_state": ([tensor]) => tensor,
  // A tensor that was given attributes.
  "torch._tensor._rebuild_from_type_v2": ([, , args]) => new Tensor(Array.isArray(args) ? args : []),
  "torch.nn.modules.container.ParameterDict": () => new ParameterDict(),
};

const GLOBALS = new Map<string, Builder | object>([
  ...Object.entries(BUILDERS),
  ...Object.entries(TYPE_NAMES).flatMap(([type, names]) =>
    names.map((name) => [`torch.${name}`, new Element(type)] as const)
  ),
]);

/** Adds each storage that the pickle refers to to `storages`. */
export function vocabulary(storages: Map<string, Storage>): Vocabulary {
  return {
    globals: { get: (name) => GLOBALS.get(name) ?? (isInert(name) ? () => new Instance() : undefined) },
    persistent(id) {
      const [, element, key, , count] = storageId.parse(Array.isArray(id) ? id.slice(0, 6) : id);
      if (!storages.has(key)) storages.set(key, new Storage(element, count));
      return storages.get(key);
    },
  };
}
