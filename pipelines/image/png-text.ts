import { Buffer, isUtf8 } from "node:buffer";
import { inflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** A ComfyUI graph can be very long. */
const LONGEST_TEXT = 4_000_000;
const MOST_TEXTS = 50;
/** ComfyUI's animated PNGs have chunks of their own, laid out as tEXt is. */
const TEXT_CHUNK = /^(tEXt|zTXt|iTXt|comf)$/;

/** For text that should be Latin-1 or ASCII, where some programs write UTF-8. */
export function utf8OrLatin1(text: Buffer): string {
  return text.toString(isUtf8(text) ? "utf8" : "latin1");
}

function textOf(type: string, content: Buffer): string {
  const inflated = (bytes: Buffer): Buffer => inflateSync(bytes, { maxOutputLength: LONGEST_TEXT });
  if (type === "iTXt") {
    // After two flags come a language and a translated keyword.
    const text = content.subarray(content.indexOf(0, content.indexOf(0, 2) + 1) + 1);
    return (content[0] ? inflated(text) : text).toString("utf8");
  }
  return utf8OrLatin1(type === "zTXt" ? inflated(content.subarray(1)) : content);
}

/** A PNG's whole chunks. Any other file has none. */
export function* pngChunks(bytes: Uint8Array): Generator<{ type: string; content: Buffer }> {
  const png = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (!png.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return;
  for (let at = SIGNATURE.length; at + 8 <= png.length; at += 12 + png.readUInt32BE(at)) {
    const end = at + 8 + png.readUInt32BE(at);
    if (end <= png.length) yield { type: png.toString("latin1", at + 4, at + 8), content: png.subarray(at + 8, end) };
  }
}

/** A PNG's texts by keyword, as far as they can be read. Any other file has none. */
export function readPngTexts(bytes: Uint8Array): Map<string, string> {
  const texts = new Map<string, string>();
  const chunks = pngChunks(bytes).filter(({ type, content }) =>
    TEXT_CHUNK.test(type) && content.length <= LONGEST_TEXT
  );
  let room = 2 * LONGEST_TEXT;
  for (const { type, content } of chunks.take(MOST_TEXTS)) {
    const end = content.indexOf(0);
    try {
      const text = textOf(type, content.subarray(end + 1));
      texts.set(content.toString("latin1", 0, end), text);
      room -= text.length;
    } catch {
      // The others may be whole, but this one can have taken as long to unpack as the longest.
      room -= LONGEST_TEXT;
    }
    if (room <= 0) break;
  }
  return texts;
}
