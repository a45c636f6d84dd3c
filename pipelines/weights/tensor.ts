import { EaselError } from "../errors.ts";

/** A tensor in a weights file. Its values are read only when asked for. */
export interface StoredTensor {
  shape: number[];
  /** In row-major order. */
  read: () => Float32Array;
}

export type Weights = Map<string, StoredTensor>;

export interface ElementType {
  size: number;
  get: (view: DataView, at: number) => number;
}

const scratch = new DataView(new ArrayBuffer(4));

/** The upper half of a float32. */
function getBrainFloat(view: DataView, at: number): number {
  scratch.setUint32(0, view.getUint16(at, true) << 16);
  return scratch.getFloat32(0);
}

/** By safetensors' names. */
export const ELEMENT_TYPES = new Map<string, ElementType>([
  ["F64", { size: 8, get: (view, at) => view.getFloat64(at, true) }],
  ["F32", { size: 4, get: (view, at) => view.getFloat32(at, true) }],
  ["F16", { size: 2, get: (view, at) => view.getFloat16(at, true) }],
  ["BF16", { size: 2, get: getBrainFloat }],
  ["I64", { size: 8, get: (view, at) => Number(view.getBigInt64(at, true)) }],
  ["I32", { size: 4, get: (view, at) => view.getInt32(at, true) }],
  ["U8", { size: 1, get: (view, at) => view.getUint8(at) }],
  ["BOOL", { size: 1, get: (view, at) => view.getUint8(at) }],
]);

export const countOf = (shape: number[]): number => shape.reduce((a, b) => a * b, 1);

export const damaged = (detail: string): EaselError =>
  new EaselError(`It is cut off or damaged (${detail}): let the copy finish, or download it again`);

/** `placeOf` gives each value's place among the elements, where that is not its index. */
export function valuesOf(
  bytes: Uint8Array,
  type: ElementType,
  count: number,
  placeOf = (i: number) => i,
): Float32Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return new Float32Array(count).map((_, i) => type.get(view, placeOf(i) * type.size));
}
