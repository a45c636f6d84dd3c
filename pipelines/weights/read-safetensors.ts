import { z } from "zod";
import { quote } from "../../lib/field-types.ts";
import { readRange } from "./range.ts";
import {
  checkShape,
  countOf,
  ELEMENT_TYPES,
  explained,
  metadataOf,
  type StoredTensor,
  type WeightsFile,
  widened,
} from "./stored-tensor.ts";

/** The format's own limit. */
const LONGEST_HEADER = 100e6;

const count = z.int().min(0);
const entrySchema = z.object({ dtype: z.string(), shape: z.array(z.number()), data_offsets: z.tuple([count, count]) });

interface Entry {
  name: string;
  type: string;
  shape: number[];
  start: number;
  end: number;
}

function parseHeader(bytes: Uint8Array): Record<string, unknown> {
  try {
    return { ...JSON.parse(new TextDecoder().decode(bytes)) };
  } catch {
    throw new RangeError("its header is not a list of tensors");
  }
}

/** `room` is the number of bytes after the header. */
function entryOf(name: string, value: unknown, room: number): Entry {
  const { data } = entrySchema.safeParse(value);
  if (!data) throw new RangeError(`its header has no possible type, shape and offsets for ${quote(name)}`);
  const { dtype: type, shape, data_offsets: [start, end] } = data;
  const size = ELEMENT_TYPES.get(type)?.size;
  checkShape(shape);
  if (end < start) throw new RangeError(`the tensor ${quote(name)} ends before it begins`);
  if (end > room) throw new RangeError(`the tensor ${quote(name)} lies past its end`);
  if (size && end - start !== countOf(shape) * size) {
    throw new RangeError(`the length of the tensor ${quote(name)} does not match its shape`);
  }
  return { name, type, shape, start, end };
}

function checkApart(entries: Entry[]): void {
  const inOrder = entries.filter(({ start, end }) => end > start).sort((a, b) => a.start - b.start);
  const second = inOrder.findIndex(({ start }, i) => i > 0 && start < inOrder[i - 1].end);
  if (second < 0) return;
  throw new RangeError(`the tensors ${quote(inOrder[second - 1].name)} and ${quote(inOrder[second].name)} overlap`);
}

/** Reads the header alone, and checks it against the file's size. */
export function readSafetensorsFile(path: string): WeightsFile {
  return explained(() => {
    const { size } = Deno.statSync(path);
    const length = Number(new DataView(readRange(path, 0, 8).buffer).getBigUint64(0, true));
    const data = 8 + length;
    if (data > size) throw new RangeError("its header is longer than the file");
    if (length > LONGEST_HEADER) throw new RangeError("its header is longer than the format allows");
    const { __metadata__: metadata, ...header } = parseHeader(readRange(path, 8, length));
    const entries = Object.entries(header).map(([name, value]) => entryOf(name, value, size - data));
    checkApart(entries);
    const weights = new Map(entries.map(({ name, type, shape, start, end }): [string, StoredTensor] => {
      const read = (): Float32Array => explained(() => widened(readRange(path, data + start, end - start), type));
      return [name, { type, shape, read }];
    }));
    return { weights, metadata: metadataOf(metadata instanceof Object ? Object.entries(metadata) : []) };
  });
}
