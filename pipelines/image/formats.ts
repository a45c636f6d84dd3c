// Tells a picture's format from its first bytes, and whether the file is whole from its structure, without decoding.

import { Buffer } from "node:buffer";
import { EaselError } from "../../lib/errors.ts";
import { readBmpHeader } from "./decoders/bmp-header.ts";
import { type Box, boxesIn } from "./decoders/heif-boxes.ts";
import { readTiffTags } from "./decoders/tiff-tags.ts";

export interface Format {
  name: string;
  /** Matched against the first bytes, read as Latin-1. */
  signature: RegExp;
  /** May throw a RangeError, by reading past the end of a file that is not. */
  isWhole: (file: Buffer) => boolean;
}

function hasPngEnd(file: Buffer): boolean {
  // With its end in place, a chunk that claims to reach past it is damage, which the decoder finds.
  if (file.toString("latin1", file.length - 8, file.length - 4) === "IEND") return true;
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
  // Phones append data of their own, which need not be boxes.
  const needed = [...boxesIn(file)].filter(({ type }) => ["meta", "moov", "mdat"].includes(type));
  if (needed.some(({ isCutOff }) => isCutOff)) return false;
  // A small picture may lie among the metadata.
  const hasPixels = ({ type, content }: Box): boolean =>
    type === "mdat" || (type === "meta" && boxesIn(content, 4).some((box) => box.type === "idat"));
  return needed.some(hasPixels) && needed.some(({ type }) => type !== "mdat");
}

function hasTiffStrips(file: Buffer): boolean {
  const { numbers } = readTiffTags(file);
  const offsets = [...numbers("stripOffsets"), ...numbers("tileOffsets")];
  const lengths = [...numbers("stripLengths"), ...numbers("tileLengths")];
  const [[compression = 1], [width], [height], [bits = 1], [samples = 1]] =
    (["compression", "width", "height", "bits", "samples"] as const).map(numbers);
  // Some programs write nonsense for the length of a single plain strip.
  const isOneStrip = compression === 1 && numbers("stripOffsets").length === 1;
  const longest = isOneStrip && Math.ceil(width * bits * samples / 8) * height || Infinity;
  return offsets.every((offset, i) => offset + Math.min(lengths[i] ?? 0, longest) <= file.length);
}

function hasBmpRows(file: Buffer): boolean {
  const { coding, pixelsStart, pixelsLength, rowLength, width, height, bits } = readBmpHeader(file);
  // The last row's padding is often left out.
  const length = coding === "plain" ? rowLength * (height - 1) + Math.ceil(width * bits / 8) : pixelsLength;
  return pixelsStart + length <= file.length;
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
    // A header that makes no sense is for the decoder to explain.
    if (error instanceof EaselError) return false;
    throw error;
  }
}
