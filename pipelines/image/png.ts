import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import type { Image } from "imagescript";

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

/** A PNG with this text and no other, so that equal pictures are equal files. */
export async function encodePng(image: Image, texts: Record<string, string> = {}): Promise<Uint8Array> {
  const plain = Buffer.from(await image.encode(2));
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
