import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import { HalfArray } from "./half.ts";

/** A tensor in a weights file. Its values are read only when asked for. */
export interface StoredTensor {
  /** As safetensors names it: "F32", "F16", "BF16" and so on. */
  type: string;
  shape: number[];
  /** In row-major order, and in a new array each time. */
  read: () => Float32Array;
}

export type Weights = Map<string, StoredTensor>;

export interface WeightsFile {
  weights: Weights;
  /** What the file says about itself. */
  metadata: Record<string, string>;
}

export interface ElementType {
  size: number;
  /** May return a view of the buffer. Absent for a type that Easel only steps over. */
  widen?: (buffer: ArrayBufferLike) => Float32Array;
}

const MOST_AXES = 32;
const MOST_VALUES = 2 ** 40;

let halves: Float32Array | undefined;

/** A table is faster than the engine's own conversion. */
function widenHalves(buffer: ArrayBufferLike): Float32Array {
  const table = halves ??= new Float32Array(new HalfArray(new Uint16Array(1 << 16).map((_, bits) => bits).buffer));
  const bits = new Uint16Array(buffer);
  const values = new Float32Array(bits.length);
  for (let i = 0; i < bits.length; i++) values[i] = table[bits[i]];
  return values;
}

/** Each is the upper half of a float32. */
function widenBrainFloats(buffer: ArrayBufferLike): Float32Array {
  const bits = new Uint16Array(buffer);
  const words = new Int32Array(bits.length);
  for (let i = 0; i < bits.length; i++) words[i] = bits[i] << 16;
  return new Float32Array(words.buffer);
}

/** By safetensors' names. */
export const ELEMENT_TYPES = new Map<string, ElementType>([
  ["F64", { size: 8, widen: (buffer) => new Float32Array(new Float64Array(buffer)) }],
  ["F32", { size: 4, widen: (buffer) => new Float32Array(buffer) }],
  ["F16", { size: 2, widen: widenHalves }],
  ["BF16", { size: 2, widen: widenBrainFloats }],
  ["I64", { size: 8, widen: (buffer) => Float32Array.from(new BigInt64Array(buffer), Number) }],
  ["I32", { size: 4, widen: (buffer) => new Float32Array(new Int32Array(buffer)) }],
  ["I16", { size: 2, widen: (buffer) => new Float32Array(new Int16Array(buffer)) }],
  ["I8", { size: 1, widen: (buffer) => new Float32Array(new Int8Array(buffer)) }],
  ["U8", { size: 1, widen: (buffer) => new Float32Array(new Uint8Array(buffer)) }],
  ["BOOL", { size: 1, widen: (buffer) => new Float32Array(new Uint8Array(buffer)) }],
  ["U64", { size: 8 }],
  ["U32", { size: 4 }],
  ["U16", { size: 2 }],
  ["F8_E4M3", { size: 1 }],
  ["F8_E5M2", { size: 1 }],
]);

export const countOf = (shape: number[]): number => shape.reduce((a, b) => a * b, 1);

/** Throws a RangeError for a shape that no file could fill. An axis of 0 does not excuse the others. */
export function checkShape(shape: number[]): void {
  const possible = shape.length <= MOST_AXES && shape.every((size) => Number.isInteger(size) && size >= 0) &&
    countOf(shape.filter(Boolean)) <= MOST_VALUES;
  if (!possible) throw new RangeError("a tensor has an impossible shape");
}

export const damaged = (detail: string): EaselError =>
  new EaselError(`It is cut off or damaged (${detail}): let the copy finish, or download it again`);

/** Whether the disk failed, and not the file's content. */
export const isSystemError = (error: unknown): boolean =>
  error instanceof Error && "code" in error && /^E[A-Z]+$/.test(String(error.code));

/** Runs a reader, whose RangeErrors say what is wrong with the file, and words its failure for the user. */
export function explained<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof EaselError || isSystemError(error)) throw error;
    throw damaged(error instanceof RangeError && !("code" in error) ? error.message : "its structure is broken");
  }
}

/** Little-endian elements as float32. The result may share memory with `bytes`. */
export function widened(bytes: Uint8Array, type: string): Float32Array {
  const widen = ELEMENT_TYPES.get(type)?.widen;
  if (!widen) throw new EaselError(`It has weights of type ${quote(type)}: use a float32, float16 or bfloat16 file`);
  return widen((bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes)).buffer);
}

/** The entries that are text or numbers, as text. */
export function metadataOf(entries: Iterable<[unknown, unknown]>): Record<string, string> {
  const isPlain = ([key, value]: [unknown, unknown]): boolean =>
    typeof key === "string" && (typeof value === "string" || typeof value === "number");
  return Object.fromEntries([...entries].filter(isPlain).map(([key, value]) => [key, String(value)]));
}
