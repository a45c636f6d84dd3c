// TIFF's lossless compressions. Each fills a strip or tile of known length, and never writes more.

import { Buffer } from "node:buffer";
import { inflateSync, zstdDecompressSync } from "node:zlib";
import { damaged } from "./refusals.ts";

/** The result is shorter than `length` where the data ends too soon. */
type Unpack = (packed: Buffer, length: number) => Buffer;

const [CLEAR, END, FIRST_ENTRY, TABLE_SIZE] = [256, 257, 258, 4096];

const lzw: Unpack = (packed, length) => {
  const output = Buffer.alloc(length);
  // An entry is a stretch of the output: what one code gave, and the byte after it.
  const [starts, lengths] = [new Uint32Array(TABLE_SIZE), new Uint32Array(TABLE_SIZE)];
  let [at, entries, bit] = [0, FIRST_ENTRY, 0];
  while (at < length) {
    // TIFF widens its codes one entry sooner than it must.
    const width = Math.min(32 - Math.clz32(entries), 12);
    if (bit + width > 8 * packed.length) break;
    const window = packed[bit >>> 3] << 16 | packed[(bit >>> 3) + 1] << 8 | packed[(bit >>> 3) + 2];
    const code = window >> (24 - width - (bit & 7)) & ((1 << width) - 1);
    bit += width;
    if (code === END) break;
    if (code === CLEAR) {
      entries = FIRST_ENTRY;
      continue;
    }
    if (code >= entries) throw damaged("TIFF", "its LZW data does not unpack");
    const start = at;
    if (code < CLEAR) output[at++] = code;
    else for (let i = 0; i < lengths[code]; i++) output[at++] = output[starts[code] + i];
    if (entries < TABLE_SIZE) {
      starts[entries] = start;
      lengths[entries++] = at - start + 1;
    }
  }
  return output.subarray(0, at);
};

const packBits: Unpack = (packed, length) => {
  const output = Buffer.alloc(length);
  let at = 0;
  for (let from = 0; from < packed.length && at < length;) {
    const count = packed.readInt8(from++);
    if (count >= 0) {
      at += packed.copy(output, at, from, from + count + 1);
      from += count + 1;
    } else if (count > -128) {
      output.fill(packed[from++], at, Math.min(at + 1 - count, length));
      at += 1 - count;
    }
  }
  return output.subarray(0, at);
};

const deflate: Unpack = (packed, length) => inflateSync(packed, { maxOutputLength: length });

export const ZSTANDARD = 50000;

export const UNPACKERS: Record<number, Unpack> = {
  1: (packed, length) => Buffer.from(packed.subarray(0, length)),
  5: lzw,
  8: deflate,
  32773: packBits,
  32946: deflate,
  [ZSTANDARD]: (packed, length) => zstdDecompressSync(packed, { maxOutputLength: length }),
};
