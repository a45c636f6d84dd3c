import { Buffer } from "node:buffer";
import { inflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
const LONGEST_TEXT = 200_000;

function textOf(type: string, content: Buffer): string {
  const inflated = (bytes: Buffer): Buffer => inflateSync(bytes, { maxOutputLength: LONGEST_TEXT });
  if (type === "iTXt") {
    // After two flags come a language and a translated keyword.
    const text = content.subarray(content.indexOf(0, content.indexOf(0, 2) + 1) + 1);
    return (content[0] ? inflated(text) : text).toString("utf8");
  }
  const text = type === "zTXt" ? inflated(content.subarray(1)) : content;
  // It should be Latin-1, but some programs write UTF-8.
  return text.toString(text.toString("utf8").includes("\uFFFD") ? "latin1" : "utf8");
}

/** A PNG's texts by keyword, as far as they can be read. Any other file has none. */
export function readPngTexts(bytes: Uint8Array): Map<string, string> {
  const png = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const texts = new Map<string, string>();
  if (!png.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return texts;
  for (let at = SIGNATURE.length; at + 8 <= png.length && texts.size < 50; at += 12 + png.readUInt32BE(at)) {
    const [length, type] = [png.readUInt32BE(at), png.toString("latin1", at + 4, at + 8)];
    if (!/^(tEXt|zTXt|iTXt)$/.test(type) || length > LONGEST_TEXT || at + 8 + length > png.length) continue;
    const content = png.subarray(at + 8, at + 8 + length);
    const end = content.indexOf(0);
    try {
      texts.set(content.toString("latin1", 0, end), textOf(type, content.subarray(end + 1)));
    } catch {
      break;
    }
  }
  return texts;
}
