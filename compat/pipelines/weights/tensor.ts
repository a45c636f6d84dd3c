import { ELEMENT_TYPES as TYPES, type ElementType as Type } from "../../../pipelines/weights/stored-tensor.ts";

export * from "../../../pipelines/weights/stored-tensor.ts";

export interface ElementType extends Type {
  /** Reads one element. */
  get?: (view: DataView, at: number) => number;
}

const GETTERS: Record<string, ElementType["get"]> = {
  F64: (view, at) => view.getFloat64(at, true),
  F32: (view, at) => view.getFloat32(at, true),
  F16: (view, at) => view.getFloat16(at, true),
  BF16: (view, at) => new Float32Array(Uint32Array.of(view.getUint16(at, true) << 16).buffer)[0],
  I64: (view, at) => Number(view.getBigInt64(at, true)),
  I32: (view, at) => view.getInt32(at, true),
  U8: (view, at) => view.getUint8(at),
  BOOL: (view, at) => view.getUint8(at),
};

export const ELEMENT_TYPES = new Map<string, ElementType>(
  [...TYPES].map(([name, type]) => [name, { ...type, get: GETTERS[name] }]),
);

/** @deprecated Use `widened`. `placeOf` gives each value's place among the elements. */
export function valuesOf(
  bytes: Uint8Array,
  type: ElementType,
  count: number,
  placeOf = (i: number) => i,
): Float32Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return new Float32Array(count).map((_, i) => type.get?.(view, placeOf(i) * type.size) ?? NaN);
}
