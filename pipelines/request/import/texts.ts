// The texts that a picture's file carries beside its pixels.

import { Buffer } from "node:buffer";
import { pngChunks, readPngTexts, utf8OrLatin1 } from "../../image/png-text.ts";
import { readExifTexts } from "./exif.ts";

/** By a PNG's keyword, or by the name of an EXIF tag. */
export type Texts = Map<string, string>;

const [APP1, COMMENT, START_OF_SCAN, FILL] = [0xe1, 0xfe, 0xda, 0xff];

function jpegTexts(file: Buffer): Texts {
  const segments = new Map<number, Buffer>();
  for (let at = 2; at + 4 <= file.length && file[at] === FILL && file[at + 1] !== START_OF_SCAN;) {
    const marker = file[at + 1];
    const end = marker === FILL ? at + 1 : at + 2 + file.readUInt16BE(at + 2);
    const isWanted = marker === COMMENT || (marker === APP1 && file.toString("latin1", at + 4, at + 8) === "Exif");
    if (isWanted && !segments.has(marker)) segments.set(marker, file.subarray(at + 4, end));
    at = end;
  }
  const [exif, comment] = [segments.get(APP1), segments.get(COMMENT)];
  const texts: Texts = exif ? readExifTexts(exif) : new Map();
  return comment ? texts.set("Comment", utf8OrLatin1(comment)) : texts;
}

function webpTexts(file: Buffer): Texts {
  for (let at = 12; at + 8 <= file.length;) {
    const length = file.readUInt32LE(at + 4);
    if (file.toString("latin1", at, at + 4) === "EXIF") return readExifTexts(file.subarray(at + 8, at + 8 + length));
    at += 8 + length + length % 2;
  }
  return new Map();
}

/** Of a PNG, a JPEG or a WebP. Any other file has none. */
export function readTexts(bytes: Uint8Array): Texts {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (file[0] === 0xff && file[1] === 0xd8) return jpegTexts(file);
  if (file.toString("latin1", 8, 12) === "WEBP") return webpTexts(file);
  const exif = pngChunks(file).find(({ type }) => type === "eXIf");
  return new Map([...exif ? readExifTexts(exif.content) : [], ...readPngTexts(file)]);
}
