// Reads parts of a zip archive of any size. Offsets within its records are those of PKWARE's APPNOTE.

import { Buffer } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";
import { lengthOf, readRange, type Source } from "./range.ts";

export interface ZipEntry {
  /** Unpacked. */
  size: number;
  read: (start?: number, length?: number) => Uint8Array;
}

interface Listing {
  method: number;
  checksum: number;
  size: number;
  packedSize: number;
  /** Where its local header is. */
  offset: number;
}

const SIGNATURES = { local: 0x04034b50, listing: 0x02014b50, end64: 0x06064b50, locator: 0x07064b50 };
const LENGTHS = { local: 30, listing: 46, end: 22, end64: 56, locator: 20 };
const END = Buffer.from("PK\x05\x06", "latin1");
const [STORED, DEFLATED] = [0, 8];
const ZIP64_FIELD = 1;
const SEE_ZIP64 = 0xffffffff;
const LONGEST_COMMENT = 0xffff;
/** Room for half a million entries. */
const LONGEST_DIRECTORY = 64 << 20;

const bufferAt = (source: Source, start: number, length: number): Buffer =>
  Buffer.from(readRange(source, start, length).buffer);

const longAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

function locateDirectory(source: Source, fileSize: number): [start: number, length: number] {
  const tailLength = Math.min(fileSize, LENGTHS.locator + LENGTHS.end + LONGEST_COMMENT);
  const tail = bufferAt(source, fileSize - tailLength, tailLength);
  const end = tail.lastIndexOf(END);
  if (end < 0 || end + LENGTHS.end > tail.length) throw new RangeError("its archive has no end");
  const locator = end - LENGTHS.locator;
  if (locator < 0 || tail.readUInt32LE(locator) !== SIGNATURES.locator) {
    return [tail.readUInt32LE(end + 16), tail.readUInt32LE(end + 12)];
  }
  const end64 = bufferAt(source, longAt(tail, locator + 8), LENGTHS.end64);
  if (end64.readUInt32LE() !== SIGNATURES.end64) throw new RangeError("its archive has no end");
  return [longAt(end64, 48), longAt(end64, 40)];
}

/** The numbers that do not fit 32 bits follow, in this same order, in one of the extra fields. */
function widened(numbers: number[], extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== ZIP64_FIELD) continue;
    let taken = 0;
    return numbers.map((number) => number === SEE_ZIP64 ? longAt(extra, at + 4 + 8 * taken++) : number);
  }
  return numbers;
}

function inflated(bytes: Uint8Array, size: number): Uint8Array {
  try {
    const unpacked = inflateRawSync(bytes, { maxOutputLength: size + 1 });
    if (unpacked.length === size) return unpacked;
  } catch { /* Reported below. */ }
  throw new RangeError("an entry of its archive cannot be unpacked");
}

function entryOf(source: Source, { method, checksum, size, packedSize, offset }: Listing): ZipEntry {
  function verified(whole: Uint8Array): Uint8Array {
    // PyTorch writes 0 when it is told to skip checksums.
    if (checksum === 0 || crc32(whole) === checksum) return whole;
    throw new RangeError("an entry of its archive does not match its checksum");
  }
  function read(start = 0, length = size): Uint8Array {
    const header = bufferAt(source, offset, LENGTHS.local);
    if (header.readUInt32LE() !== SIGNATURES.local) throw new RangeError("an entry of its archive is missing");
    const data = offset + LENGTHS.local + header.readUInt16LE(26) + header.readUInt16LE(28);
    if (method === DEFLATED) {
      return verified(inflated(readRange(source, data, packedSize), size)).subarray(start, start + length);
    }
    const bytes = readRange(source, data + start, length);
    return length === size ? verified(bytes) : bytes;
  }
  return { size, read };
}

/** The entries by name, from the directory alone. Throws a RangeError when that is cut off or impossible. */
export function listZip(source: Source): Map<string, ZipEntry> {
  const fileSize = lengthOf(source);
  const [start, length] = locateDirectory(source, fileSize);
  if (length > LONGEST_DIRECTORY) throw new RangeError("its archive's directory is too large");
  const directory = bufferAt(source, start, length);
  const entries = new Map<string, ZipEntry>();
  for (let at = 0; at < length;) {
    if (directory.readUInt32LE(at) !== SIGNATURES.listing) throw new RangeError("its archive's directory is broken");
    const [method, nameLength, extraLength, commentLength] = [10, 28, 30, 32]
      .map((field) => directory.readUInt16LE(at + field));
    const [checksum, ...narrow] = [16, 24, 20, 42].map((field) => directory.readUInt32LE(at + field));
    const name = directory.toString("utf8", at += LENGTHS.listing, at += nameLength);
    const [size, packedSize, offset] = widened(narrow, directory.subarray(at, at += extraLength));
    at += commentLength;
    if (method !== STORED && method !== DEFLATED) throw new RangeError("its archive is packed in an unknown way");
    if (offset + LENGTHS.local + packedSize > start) throw new RangeError("an entry lies outside its archive");
    // Weights hardly compress, so this keeps a small file from unpacking to a huge one.
    if (size > (method === STORED ? packedSize : 4 * fileSize)) throw new RangeError("an entry is too large");
    entries.set(name, entryOf(source, { method, checksum, size, packedSize, offset }));
  }
  return entries;
}
