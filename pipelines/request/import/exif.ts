// The texts of an EXIF block. Programs disregard its rules on types, encodings and directories, so this does too.

import { Buffer } from "node:buffer";
import { utf8OrLatin1 } from "../../image/png-text.ts";

const TAGS = new Map([
  [0x010d, "DocumentName"],
  [0x010e, "ImageDescription"],
  [0x010f, "Make"],
  [0x0110, "Model"],
  [0x0131, "Software"],
  [0x9286, "UserComment"],
]);
const EXIF_DIRECTORY = 0x8769;
const ENTRY_BYTES = 12;
/** A comment's first eight bytes name its encoding. */
const ENCODING = /^(UNICODE\0|ASCII\0\0\0|\0{8})/;

/** The standard leaves the order of the bytes open. Settings are mostly ASCII, whose high byte is zero. */
function utf16(bytes: Buffer): string {
  const zerosAt = (parity: number): number => bytes.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if (!bytes.includes(0)) return utf8OrLatin1(bytes);
  return new TextDecoder(zerosAt(0) >= zerosAt(1) ? "utf-16be" : "utf-16le").decode(bytes);
}

function textOf(value: Buffer): string {
  const encoding = value.toString("latin1", 0, 8).match(ENCODING)?.[0] ?? "";
  const bytes = value.subarray(encoding.length);
  return (encoding.startsWith("UNICODE") ? utf16(bytes) : utf8OrLatin1(bytes)).replaceAll("\0", "");
}

/** By the tags' names, as far as they can be read. */
export function readExifTexts(block: Buffer): Map<string, string> {
  const tiff = block.subarray(block.toString("latin1", 0, 6) === "Exif\0\0" ? 6 : 0);
  const isLittleEndian = tiff.toString("latin1", 0, 2) === "II";
  const numberAt = (at: number, bytes: number): number =>
    at + bytes > tiff.length ? 0 : isLittleEndian ? tiff.readUIntLE(at, bytes) : tiff.readUIntBE(at, bytes);
  const entriesAt = (directory: number): number[] =>
    Array.from({ length: directory && numberAt(directory, 2) }, (_, i) => directory + 2 + i * ENTRY_BYTES);

  const main = entriesAt(numberAt(4, 4));
  const pointer = main.find((entry) => numberAt(entry, 2) === EXIF_DIRECTORY);
  const entries = [...main, ...entriesAt(pointer ? numberAt(pointer + 8, 4) : 0)];
  const texts = new Map<string, string>();
  for (const [tag, name] of TAGS) {
    const entry = entries.findLast((entry) => numberAt(entry, 2) === tag);
    if (!entry) continue;
    const length = numberAt(entry + 4, 4);
    const start = length <= 4 ? entry + 8 : numberAt(entry + 8, 4);
    texts.set(name, textOf(tiff.subarray(start, start + length)));
  }
  return texts;
}
