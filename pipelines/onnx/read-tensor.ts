// An ONNX tensor's description, checked against its data. Field numbers are those of onnx.proto.

import { posix } from "node:path";
import type { PbfReader } from "pbf";
import { quote } from "../../lib/field-types.ts";
import { checkShape, countOf } from "../weights/stored-tensor.ts";
import type { ProtobufFile, Span } from "./protobuf-file.ts";

export interface TensorRecord {
  name: string;
  type: number;
  shape: number[];
  /** In bytes. */
  length: number;
  /** Its location is as the file has it, and may lead anywhere. */
  external?: ExternalData;
  /** Its bytes, or where in the model's file they are. */
  raw?: Uint8Array | Span;
  /** Older tools list the values instead. Absent when the list was too long to be read with the rest. */
  numbers?: number[];
}

interface Packing {
  width: number;
  pack: (numbers: number[]) => ArrayBufferView;
}

const packing = (Kind: { BYTES_PER_ELEMENT: number; new (numbers: number[]): ArrayBufferView }): Packing => ({
  width: Kind.BYTES_PER_ELEMENT,
  pack: (numbers) => new Kind(numbers),
});

/** The largest int64, which slices end at, is rounded up on its way through a float. */
const whole = (number: number): bigint => number >= 2 ** 63 ? 2n ** 63n - 1n : BigInt(number);
const LONG: Packing = { width: 8, pack: (numbers) => BigInt64Array.from(numbers, whole) };

/** How the listed values of each ONNX type become bytes. Those of the 16-bit floats are listed as their bits. */
export const PACKINGS = new Map<number, Packing>([
  [1, packing(Float32Array)],
  [11, packing(Float64Array)],
  ...[2, 3, 9].map((type) => [type, packing(Uint8Array)] as const),
  ...[4, 5, 10, 16].map((type) => [type, packing(Uint16Array)] as const),
  ...[6, 12].map((type) => [type, packing(Uint32Array)] as const),
  ...[7, 13].map((type) => [type, LONG] as const),
]);

const FIELD = { shape: 1, type: 2, floats: 4, name: 8, raw: 9, doubles: 10, external: 13 };
const WHOLE_NUMBER_FIELDS = [5, 7, 11];

const mismatch = (name: string): RangeError =>
  new RangeError(`the length of the tensor ${quote(name)} does not match its shape`);

function externalOf(entries: Map<string, string>, name: string, needed?: number): ExternalData | undefined {
  const location = entries.get("location");
  if (location === undefined) return;
  if (location === "") throw new RangeError(`the tensor ${quote(name)} is in a file with no name`);
  const [offset, stated] = ["offset", "length"].map((key) => {
    const text = entries.get(key) ?? "0";
    if (/^\d{1,15}$/.test(text)) return Number(text);
    throw new RangeError(`the tensor ${quote(name)} has the impossible ${key} ${quote(text)}`);
  });
  // To the runtime, a length of 0 is one that was not stated.
  if (stated > 0 && stated !== (needed ?? stated)) throw mismatch(name);
  return { location, offset, length: needed ?? stated };
}

/** `large` are the fields that were left out of the reader. Throws a RangeError for a tensor that cannot be. */
export function readTensor(reader: PbfReader, large: Span[] = []): TensorRecord {
  const [shape, numbers, entries] = [[] as number[], [] as number[], new Map<string, string>()];
  let [name, type] = ["", 0];
  let raw = large.findLast(({ tag }) => tag === FIELD.raw) as TensorRecord["raw"];
  reader.readFields((tag) => {
    if (tag === FIELD.shape) reader.readPackedVarint(shape);
    else if (tag === FIELD.type) type = reader.readVarint();
    else if (tag === FIELD.floats) reader.readPackedFloat(numbers);
    else if (tag === FIELD.doubles) reader.readPackedDouble(numbers);
    else if (WHOLE_NUMBER_FIELDS.includes(tag)) reader.readPackedVarint(numbers, true);
    else if (tag === FIELD.name) name = reader.readString();
    else if (tag === FIELD.raw) raw = reader.readBytes();
    else if (tag === FIELD.external) {
      const [key, text] = reader.readMessage((part, pair) => pair[part - 1] = reader.readString(), ["", ""]);
      entries.set(key, text);
    }
  }, null);
  if (large.some(({ tag }) => tag === FIELD.shape || tag === FIELD.external)) {
    throw new RangeError(`the tensor ${quote(name)} has an impossible shape or location`);
  }
  checkShape(shape);
  const width = PACKINGS.get(type)?.width;
  const needed = width && width * countOf(shape);
  const external = externalOf(entries, name, needed);
  if (external) return { name, type, shape, length: external.length, external };
  if (raw) {
    const length = raw instanceof Uint8Array ? raw.length : raw.end - raw.start;
    if (length !== (needed ?? length)) throw mismatch(name);
    return { name, type, shape, length, raw };
  }
  // A listed value takes at least a byte.
  const unread = large.reduce((total, { start, end }) => total + end - start, 0);
  const missing = countOf(shape) - numbers.length;
  if (width && (missing < 0 || missing > unread)) throw mismatch(name);
  return { name, type, shape, length: needed ?? 0, ...(missing === 0 && { numbers }) };
}

/** Reads all but the values of a large tensor. */
export async function readTensorAt(file: ProtobufFile, span: Span): Promise<TensorRecord> {
  const large: Span[] = [];
  return readTensor(await file.message(span, (field) => large.push(field)), large);
}

/** The location with forward slashes and no detours, or undefined when it leaves the model's folder on any system. */
export function locationWithin(location: string): string | undefined {
  const relative = posix.normalize(location.replaceAll("\\", "/"));
  return /^(\.\.(\/|$)|\/|[a-z]:)|\0/i.test(relative) ? undefined : relative;
}

/** Bytes in another file. `location` is relative to the model's folder. */
export interface ExternalData {
  location: string;
  offset: number;
  length: number;
}
