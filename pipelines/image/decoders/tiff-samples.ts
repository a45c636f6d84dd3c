// A TIFF file's samples as numbers, pixel by pixel, from strips or tiles and from one plane or several.
// The package geotiff does this too, but makes noise of big-endian predictors and runs out of memory on LZW photos.

import { Buffer } from "node:buffer";
import { damaged, unsupported } from "./refusals.ts";
import { UNPACKERS } from "./tiff-compression.ts";
import type { TiffLayout } from "./tiff-layout.ts";
import type { TiffTags } from "./tiff-tags.ts";

const [HORIZONTAL, FLOATING_POINT] = [2, 3];
/** A tile may be larger than its picture, but not without bound. */
const LARGEST_TILE = 4096 * 4096;

/** Gives the `index`th sample of a row. */
type SampleReader = (row: DataView, index: number) => number;

function sampleReader({ numbers, bits }: TiffLayout, isLittleEndian: boolean): SampleReader {
  const readers: Record<string, SampleReader> = {
    signed8: (row, i) => row.getInt8(i),
    unsigned8: (row, i) => row.getUint8(i),
    signed16: (row, i) => row.getInt16(2 * i, isLittleEndian),
    unsigned16: (row, i) => row.getUint16(2 * i, isLittleEndian),
    signed32: (row, i) => row.getInt32(4 * i, isLittleEndian),
    unsigned32: (row, i) => row.getUint32(4 * i, isLittleEndian),
    signed64: (row, i) => Number(row.getBigInt64(8 * i, isLittleEndian)),
    unsigned64: (row, i) => Number(row.getBigUint64(8 * i, isLittleEndian)),
    float16: (row, i) => row.getFloat16(2 * i, isLittleEndian),
    float32: (row, i) => row.getFloat32(4 * i, isLittleEndian),
    float64: (row, i) => row.getFloat64(8 * i, isLittleEndian),
  };
  if (readers[numbers + bits]) return readers[numbers + bits];
  if (numbers !== "unsigned" || bits > 16) throw unsupported("TIFF", `${numbers} samples of ${bits} bits`);
  return (row, i) => {
    let value = 0;
    for (let bit = i * bits; bit < (i + 1) * bits; bit++) {
      value = value << 1 | row.getUint8(bit >> 3) >> (7 - bit % 8) & 1;
    }
    return value;
  };
}

/** In place. Each sample of `length` bytes was stored as its difference from the one `step` bytes before. */
function accumulate(row: Buffer, length: number, step: number, isLittleEndian: boolean): void {
  for (let at = step; at < row.length; at += length) {
    for (let byte = 0, carry = 0; byte < length; byte++) {
      const i = at + (isLittleEndian ? byte : length - 1 - byte);
      const sum = row[i] + row[i - step] + carry;
      row[i] = sum;
      carry = sum >> 8;
    }
  }
}

/** The floating-point predictor stores all the samples' highest bytes first, and so on. This gives big-endian ones. */
function regathered(row: Buffer, length: number): Buffer {
  const [result, count] = [Buffer.alloc(row.length), row.length / length];
  for (let i = 0; i < row.length; i++) result[i] = row[i % length * count + Math.floor(i / length)];
  return result;
}

/** Gives a function from a stored row, whose pixels have `samples` each, to one of its samples. */
function rowReader(tags: TiffTags, layout: TiffLayout, samples: number): (row: Buffer) => (index: number) => number {
  const [[predictor], length] = [tags.numbers("predictor"), layout.bits / 8];
  const isLittleEndian = !tags.isBigEndian && predictor !== FLOATING_POINT;
  const read = sampleReader(layout, isLittleEndian);
  if (predictor > 1 && !Number.isInteger(length)) throw unsupported("TIFF", `a predictor on ${layout.bits} bits`);
  return (row) => {
    if (predictor === HORIZONTAL) accumulate(row, length, length * samples, isLittleEndian);
    if (predictor === FLOATING_POINT) {
      accumulate(row, 1, samples, true);
      row = regathered(row, length);
    }
    const view = new DataView(row.buffer, row.byteOffset, row.length);
    return (index) => read(view, index);
  };
}

/** A strip is a tile as wide as the picture. */
function tilingOf(
  tags: TiffTags,
  { width, height }: TiffLayout,
): { across: number; down: number; starts: number[]; lengths: number[] } {
  const [[across = width], [tileHeight], [rows]] = (["tileWidth", "tileHeight", "stripRows"] as const).map(
    tags.numbers,
  );
  const down = tileHeight ?? Math.min(rows || height, height);
  if (!across || !down || across * down > Math.max(LARGEST_TILE, 2 * width * height)) {
    throw damaged("TIFF", `it claims tiles of ${across} × ${down} pixels`);
  }
  const starts = [...tags.numbers("stripOffsets"), ...tags.numbers("tileOffsets")];
  return { across, down, starts, lengths: [...tags.numbers("stripLengths"), ...tags.numbers("tileLengths")] };
}

export function readSamples(file: Buffer, tags: TiffTags, layout: TiffLayout): Float32Array | Uint16Array {
  const { width, height, samples, bits, numbers } = layout;
  const { across, down, starts, lengths } = tilingOf(tags, layout);
  const together = tags.numbers("planar")[0] === 2 ? 1 : samples;
  const [unpack, readRow] = [UNPACKERS[tags.numbers("compression")[0] ?? 1], rowReader(tags, layout, together)];
  const rowLength = Math.ceil(across * together * bits / 8);
  const values = new (numbers === "unsigned" && bits <= 16 ? Uint16Array : Float32Array)(width * height * samples);

  function readTile(index: number, plane: number, left: number, top: number): void {
    // A tile of no length is one that was never written, and is black.
    if (lengths[index] === 0) return;
    const [columns, rows] = [Math.min(across, width - left), Math.min(down, height - top)];
    const tile = unpack(file.subarray(starts[index] ?? file.length).subarray(0, lengths[index]), rowLength * down);
    if (tile.length < rowLength * rows) throw damaged("TIFF", "some of its pixels are missing");
    for (let y = 0; y < rows; y++) {
      const sampleAt = readRow(tile.subarray(y * rowLength, (y + 1) * rowLength));
      for (let x = 0, to = ((top + y) * width + left) * samples + plane; x < columns; x++, to += samples) {
        for (let i = 0; i < together; i++) values[to + i] = sampleAt(x * together + i);
      }
    }
  }

  let index = 0;
  for (let plane = 0; plane < samples; plane += together) {
    for (let top = 0; top < height; top += down) {
      for (let left = 0; left < width; left += across) readTile(index++, plane, left, top);
    }
  }
  return values;
}
