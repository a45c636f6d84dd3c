import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import type { Image } from "imagescript";
import { areaOf } from "./geometry.ts";
import { sharpFrom } from "./resample.ts";

const SIGNATURE_LENGTH = 8;
/** A chunk's length, type and checksum. */
const FRAME_LENGTH = 12;

function chunk(type: string, content: Uint8Array): Buffer {
  const bytes = Buffer.alloc(FRAME_LENGTH + content.length);
  bytes.writeUInt32BE(content.length);
  bytes.write(type, 4, "latin1");
  bytes.set(content, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** tEXt can only hold Latin-1; anything else goes into an uncompressed iTXt without a language. */
function textChunk(keyword: string, text: string): Buffer {
  return /^[\n\x20-\x7e\xa0-\xff]*$/.test(text)
    ? chunk("tEXt", Buffer.from(`${keyword}\0${text}`, "latin1"))
    : chunk("iTXt", Buffer.from(`${keyword}\0\0\0\0\0${text}`, "utf8"));
}

/** imagescript has no row filters, which on a large picture save seconds and half the file. */
const LARGE = 1024 * 1024;

async function compress(image: Image): Promise<Buffer> {
  if (areaOf(image) <= LARGE) return Buffer.from(await image.encode(2));
  return await sharpFrom(image).png({ compressionLevel: 2, adaptiveFiltering: true }).toBuffer();
}

/** A PNG with this text and no other, so that equal pictures are equal files. */
export async function encodePng(image: Image, texts: Record<string, string> = {}): Promise<Uint8Array> {
  const plain = await compress(image);
  const parts: Uint8Array[] = [plain.subarray(0, SIGNATURE_LENGTH)];
  for (let start = SIGNATURE_LENGTH; start < plain.length;) {
    const end = start + FRAME_LENGTH + plain.readUInt32BE(start);
    const type = plain.toString("latin1", start + 4, start + 8);
    if (type !== "tEXt") parts.push(plain.subarray(start, end));
    // Before the pixels, because some readers look no further.
    if (type === "IHDR") parts.push(...Object.entries(texts).map(([keyword, text]) => textChunk(keyword, text)));
    start = end;
  }
  return Buffer.concat(parts);
}

/** The same PNG, with its colours declared to be in an ICC profile. */
export function withProfile(png: Uint8Array, profile: Uint8Array): Uint8Array {
  const afterHeader = SIGNATURE_LENGTH + FRAME_LENGTH + 13;
  const declaration = chunk("iCCP", Buffer.concat([Buffer.from("icc\0\0"), deflateSync(profile)]));
  return Buffer.concat([png.subarray(0, afterHeader), declaration, png.subarray(afterHeader)]);
}
