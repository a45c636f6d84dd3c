// The headers of a BMP file, from OS/2's of 12 bytes to Windows' of 124.

import type { Buffer } from "node:buffer";
import type { Size } from "../geometry.ts";
import { damaged, unsupported } from "./refusals.ts";

export interface BmpHeader extends Size {
  isTopDown: boolean;
  bits: number;
  /** `embedded` is a whole JPEG or PNG file. */
  coding: "plain" | "run-length" | "embedded";
  /** The bits of a pixel that hold red, green, blue and alpha. */
  masks: number[];
  palette: { start: number; entryLength: number; count: number };
  pixelsStart: number;
  /** Of the coded pixels. It may be 0. */
  pixelsLength: number;
  rowLength: number;
  profile?: Uint8Array;
}

const FILE_HEADER = 14;
const CORE_HEADER = 12;
const WINDOWS_HEADERS = [40, 52, 56, 108, 124];
const [PLAIN, RLE8, RLE4, BIT_FIELDS, JPEG, PNG, ALPHA_BIT_FIELDS] = [0, 1, 2, 3, 4, 5, 6];
const DEPTHS = [1, 2, 4, 8, 16, 24, 32];

function codingOf(compression: number, bits: number): BmpHeader["coding"] {
  // OS/2 gave these two numbers other meanings.
  if (compression === BIT_FIELDS && bits === 1) throw unsupported("BMP", "OS/2's Huffman compression");
  if (compression === JPEG && bits === 24) throw unsupported("BMP", "OS/2's 24-bit run-length compression");
  if (compression === JPEG || compression === PNG) return "embedded";
  if (bits === 64) throw unsupported("BMP", "64 bits a pixel");
  if (!DEPTHS.includes(bits)) throw damaged("BMP", `it claims ${bits} bits a pixel`);
  if ((compression === RLE8 && bits === 8) || (compression === RLE4 && bits === 4)) return "run-length";
  if ([PLAIN, BIT_FIELDS, ALPHA_BIT_FIELDS].includes(compression)) return "plain";
  throw unsupported("BMP", `compression ${compression} at ${bits} bits a pixel`);
}

/** The masks lie after the first 40 bytes of the header, whether or not it counts them as its own. */
function masksOf(file: Buffer, headerLength: number, compression: number, bits: number): number[] {
  if (compression !== BIT_FIELDS && compression !== ALPHA_BIT_FIELDS) {
    return bits === 16 ? [0x7c00, 0x3e0, 0x1f, 0] : [0xff0000, 0xff00, 0xff, 0];
  }
  const count = compression === ALPHA_BIT_FIELDS || headerLength >= 56 ? 4 : 3;
  const masks = [0, 1, 2, 3].map((i) => i < count ? file.readUInt32LE(FILE_HEADER + 40 + 4 * i) : 0);
  // Some programs leave them all empty, and mean the usual order.
  return masks.some(Boolean)
    ? masks
    : [...masksOf(file, headerLength, PLAIN, bits).slice(0, 3), bits === 32 ? 0xff000000 : 0];
}

/** Throws a RangeError if the file ends within the header. */
export function readBmpHeader(file: Buffer): BmpHeader {
  const length = file.readUInt32LE(FILE_HEADER);
  const isCore = length === CORE_HEADER;
  // OS/2 2.x may end its header after any field.
  if (!isCore && !WINDOWS_HEADERS.includes(length) && (length < 16 || length > 64)) {
    throw damaged("BMP", `it claims a header of ${length} bytes`);
  }
  const field = (at: number): number => at + 4 <= length ? file.readUInt32LE(FILE_HEADER + at) : 0;
  const [width, signedHeight] = isCore ? [file.readUInt16LE(18), file.readUInt16LE(20)] : [field(4) | 0, field(8) | 0];
  if (width <= 0 || signedHeight === 0) throw damaged("BMP", `it claims ${width} × ${signedHeight} pixels`);
  const [bits, compression] = [file.readUInt16LE(isCore ? 24 : 28), field(16)];
  const coding = codingOf(compression, bits);

  const masksLength = length === 40 ? { [BIT_FIELDS]: 12, [ALPHA_BIT_FIELDS]: 16 }[compression] ?? 0 : 0;
  const [start, entryLength] = [FILE_HEADER + length + masksLength, isCore ? 3 : 4];
  const claimed = bits > 8 || coding === "embedded" ? 0 : Math.min(field(32) || Infinity, 2 ** bits);
  // Some programs leave the palette out of the pixels' offset, or give none.
  const offset = file.readUInt32LE(10);
  const pixelsStart = offset > start ? offset : start + claimed * entryLength;
  const count = Math.min(claimed, Math.floor((pixelsStart - start) / entryLength));
  const hasProfile = length === 124 && file.toString("latin1", 70, 74) === "DEBM";
  return {
    width,
    height: Math.abs(signedHeight),
    isTopDown: signedHeight < 0,
    bits,
    coding,
    masks: masksOf(file, length, compression, bits),
    palette: { start, entryLength, count },
    pixelsStart,
    pixelsLength: field(20),
    rowLength: Math.ceil(width * bits / 32) * 4,
    profile: hasProfile ? file.subarray(FILE_HEADER + field(112)).subarray(0, field(116)) : undefined,
  };
}
