// Tells a picture's format from its first bytes, and whether the file is whole from its structure, without decoding.

import { Buffer } from "node:buffer";

export interface Format {
  name: string;
  /** Matched against the first bytes, read as Latin-1. */
  signature: RegExp;
  /** May throw a RangeError, by reading past the end of a file that is not. */
  isWhole: (file: Buffer) => boolean;
}

function hasPngEnd(file: Buffer): boolean {
  let at = 8;
  while (file.toString("latin1", at + 4, at + 8) !== "IEND") at += 12 + file.readUInt32BE(at);
  return true;
}

function hasJpegEnd(file: Buffer): boolean {
  // The segments before the first scan can hold a thumbnail, which has an end marker of its own.
  let at = 2;
  for (let marker; (marker = file.readUInt16BE(at)) !== 0xffda;) {
    at += marker > 0xff00 && marker < 0xffff ? 2 + file.readUInt16BE(at + 2) : 1;
  }
  return file.includes(Buffer.of(0xff, 0xd9), at);
}

/** Only the first frame is used, so only it must be there. */
function hasGifFrame(file: Buffer): boolean {
  const paletteLength = (flags: number): number => flags & 0x80 ? 6 << (flags & 7) : 0;
  for (let at = 13 + paletteLength(file.readUInt8(10));; at++) {
    const isFrame = file.readUInt8(at) === 0x2c;
    at += isFrame ? 11 + paletteLength(file.readUInt8(at + 9)) : 2;
    while (file.readUInt8(at) > 0) at += 1 + file[at];
    if (isFrame) return true;
  }
}

function hasAllBoxes(file: Buffer): boolean {
  for (let at = 0, length; at + 8 <= file.length; at += length) {
    length = file.readUInt32BE(at);
    if (length === 1) length = Number(file.readBigUInt64BE(at + 8));
    if (length < 8) return true;
    // Phones append data of their own after the pixels.
    if (file.toString("latin1", at + 4, at + 8) === "mdat") return at + length <= file.length;
  }
  return false;
}

function hasTiffStrips(file: Buffer): boolean {
  const read = (at: number, size: number): number => file[file[0] === 0x49 ? "readUIntLE" : "readUIntBE"](at, size);
  // BigTIFF is left to the decoder.
  if (read(2, 2) !== 42) return true;
  const directory = read(4, 4);
  const lastOf = new Map<number, number>();
  for (let i = 0; i < read(directory, 2); i++) {
    const entry = directory + 2 + 12 * i;
    const [tag, size, count] = [read(entry, 2), read(entry + 2, 2) === 3 ? 2 : 4, read(entry + 4, 4)];
    if (![273, 279, 324, 325].includes(tag)) continue;
    lastOf.set(tag, read((size * count > 4 ? read(entry + 8, 4) : entry + 8) + size * (count - 1), size));
  }
  // The offset and the length of the last strip or tile.
  return lastOf.values().reduce((end, value) => end + value, 0) <= file.length;
}

function hasBmpRows(file: Buffer): boolean {
  // OS/2's shorter header is left to the decoder.
  if (file.readUInt32LE(14) < 40) return true;
  const runLengthEncoded = [1, 2].includes(file.readUInt32LE(30));
  const rowLength = Math.ceil(file.readInt32LE(18) * file.readUInt16LE(28) / 32) * 4;
  const length = runLengthEncoded ? file.readUInt32LE(34) : rowLength * Math.abs(file.readInt32LE(22));
  return file.readUInt32LE(10) + length <= file.length;
}

export const FORMATS: Format[] = [
  { name: "PNG", signature: /^\x89PNG\r\n/, isWhole: hasPngEnd },
  { name: "JPEG", signature: /^\xff\xd8\xff/, isWhole: hasJpegEnd },
  { name: "WebP", signature: /^RIFF.{4}WEBP/s, isWhole: (file) => 8 + file.readUInt32LE(4) <= file.length },
  { name: "AVIF", signature: /^.{4}ftyp(.{4})*avi[fs]/s, isWhole: hasAllBoxes },
  { name: "HEIC", signature: /^.{4}ftyp(.{4})*(hei[cxms]|hev[cx]|mif1)/s, isWhole: hasAllBoxes },
  { name: "GIF", signature: /^GIF8[79]a/, isWhole: hasGifFrame },
  { name: "TIFF", signature: /^(II[*+]\0|MM\0[*+])/, isWhole: hasTiffStrips },
  { name: "BMP", signature: /^BM.{13}\0\0\0/s, isWhole: hasBmpRows },
];

export function formatOf(file: Buffer): Format | undefined {
  return FORMATS.find(({ signature }) => signature.test(file.toString("latin1", 0, 48)));
}

export function isCutOff(file: Buffer, { isWhole }: Format): boolean {
  try {
    return !isWhole(file);
  } catch (error) {
    if (error instanceof RangeError) return true;
    throw error;
  }
}
