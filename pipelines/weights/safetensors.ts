import { z } from "zod";
import { EaselError } from "../errors.ts";
import { countOf, damaged, ELEMENT_TYPES, type StoredTensor, valuesOf, type Weights } from "./tensor.ts";

/** The format's own limit. */
const LONGEST_HEADER = 100e6;

const count = z.int().min(0);
const entrySchema = z.object({ dtype: z.string(), shape: z.array(count), data_offsets: z.tuple([count, count]) });

function readRange(path: string, start: number, end: number): Uint8Array {
  using file = Deno.openSync(path);
  file.seekSync(start, Deno.SeekMode.Start);
  const bytes = new Uint8Array(end - start);
  for (let filled = 0; filled < bytes.length;) {
    const read = file.readSync(bytes.subarray(filled));
    if (read === null) throw damaged("it ends early");
    filled += read;
  }
  return bytes;
}

function parseHeader(bytes: Uint8Array): Record<string, z.infer<typeof entrySchema>> {
  try {
    const { __metadata__: _, ...entries } = JSON.parse(new TextDecoder().decode(bytes));
    return z.record(z.string(), entrySchema).parse(entries);
  } catch {
    throw damaged("its header is not a list of tensors");
  }
}

/** Reads the header alone, and checks it against the file's size. */
export function readSafetensors(path: string): Weights {
  const { size } = Deno.statSync(path);
  const length = Number(new DataView(readRange(path, 0, 8).buffer).getBigUint64(0, true));
  const data = 8 + length;
  if (length > LONGEST_HEADER || data > size) throw damaged("its header is longer than the file");
  const entries = Object.entries(parseHeader(readRange(path, 8, data)));
  return new Map(entries.map(([name, { dtype, shape, data_offsets: [start, end] }]): [string, StoredTensor] => {
    const type = ELEMENT_TYPES.get(dtype);
    if (data + end > size) throw damaged("a tensor lies past its end");
    if (type && end - start !== countOf(shape) * type.size) throw damaged("a tensor has the wrong length");
    const read = (): Float32Array => {
      if (!type) throw new EaselError(`It has weights of type ${dtype}: use a float32, float16 or bfloat16 file`);
      return valuesOf(readRange(path, data + start, data + end), type, countOf(shape));
    };
    return [name, { shape, read }];
  }));
}
