// The first directory of a TIFF file, or of an EXIF block, which has the same layout.

import type { Buffer } from "node:buffer";

export const TAGS = {
  width: 256,
  height: 257,
  bits: 258,
  compression: 259,
  photometric: 262,
  stripOffsets: 273,
  orientation: 274,
  samples: 277,
  stripRows: 278,
  stripLengths: 279,
  planar: 284,
  predictor: 317,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileLengths: 325,
  extraSamples: 338,
  sampleFormat: 339,
  lumaWeights: 529,
  subsampling: 530,
  referenceLevels: 532,
  xmp: 700,
  profile: 34675,
  noData: 42113,
} as const;

type Tag = keyof typeof TAGS;

/** Each method throws a RangeError where the file ends too soon. */
export interface TiffTags {
  isBigEndian: boolean;
  /** Empty for a tag that is absent. */
  numbers(tag: Tag): number[];
  bytes(tag: Tag): Buffer | undefined;
}

/** The bytes of one value, by the number of its type. The others that are read here have one. */
const LENGTHS: Record<number, number> = { 3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 16: 8 };
const FRACTION = 5;
/** More strips than a picture within the limits has. */
const MOST_VALUES = 1 << 20;

export function readTiffTags(file: Buffer): TiffTags {
  const isBigEndian = file[0] === 0x4d;
  const read = (at: number, length: number): number => {
    if (length === 8) return Number(isBigEndian ? file.readBigUInt64BE(at) : file.readBigUInt64LE(at));
    return isBigEndian ? file.readUIntBE(at, length) : file.readUIntLE(at, length);
  };
  // BigTIFF has wider offsets and counts.
  const [word, countLength] = read(2, 2) === 43 ? [8, 8] : [4, 2];
  const directory = read(word, word);
  const entries = new Map<number, { start: number; count: number; length: number; type: number }>();
  for (let i = 0; i < read(directory, countLength); i++) {
    const entry = directory + countLength + (4 + 2 * word) * i;
    const [type, count] = [read(entry + 2, 2), read(entry + 4, word)];
    const length = LENGTHS[type] ?? 1;
    const value = entry + 4 + word;
    entries.set(read(entry, 2), { start: length * count > word ? read(value, word) : value, count, length, type });
  }
  return {
    isBigEndian,
    numbers(tag) {
      const { start = 0, count = 0, length = 1, type } = entries.get(TAGS[tag]) ?? {};
      const valueAt = (at: number): number => type === FRACTION ? read(at, 4) / read(at + 4, 4) : read(at, length);
      return Array.from({ length: Math.min(count, MOST_VALUES) }, (_, i) => valueAt(start + length * i));
    },
    bytes(tag) {
      const entry = entries.get(TAGS[tag]);
      return entry && file.subarray(entry.start, entry.start + entry.count * entry.length);
    },
  };
}
