// "Stealth" settings, hidden in the pixels' lowest bits, where they outlast sites that remove a file's texts. NovelAI
// writes them, and Forge and SwarmUI can. They run down each column: a signature, a length in bits, and the text.

import { Buffer } from "node:buffer";
import { gunzipSync } from "node:zlib";
import sharp from "sharp";
import type { Size } from "../../image/geometry.ts";

/** In the alpha channel ("png") or the colours ("rgb"), and plain or compressed. */
const SIGNATURE = /^stealth_(png|rgb)(info|comp)/;
const [SIGNATURE_BYTES, HEAD_BYTES] = [15, 19];
const LONGEST_TEXT = 1_000_000;
const CHANNELS = { alpha: [3], colours: [0, 1, 2] };

/** The first `length` bytes, or undefined when the picture is too small to hold them. */
async function hiddenBytes(
  file: Uint8Array,
  size: Size,
  channels: number[],
  length: number,
): Promise<Buffer | undefined> {
  const pixels = Math.ceil(8 * length / channels.length);
  const [width, height] = [Math.ceil(pixels / size.height), Math.min(pixels, size.height)];
  if (width > size.width) return;
  const rgba = await sharp(file, { ignoreIcc: true }).extract({ left: 0, top: 0, width, height })
    .ensureAlpha().raw().toBuffer();
  const bytes = Buffer.alloc(length);
  for (let bit = 0; bit < 8 * length; bit++) {
    const pixel = Math.floor(bit / channels.length);
    const [x, y] = [Math.floor(pixel / height), pixel % height];
    bytes[bit >> 3] |= (rgba[4 * (y * width + x) + channels[bit % channels.length]] & 1) << (7 - bit % 8);
  }
  return bytes;
}

/** Throws when the pixels or the text are damaged. */
export async function readStealthText(
  file: Uint8Array,
  size: Size & { hasAlpha: boolean },
): Promise<string | undefined> {
  for (const channels of size.hasAlpha ? [CHANNELS.alpha, CHANNELS.colours] : [CHANNELS.colours]) {
    const head = await hiddenBytes(file, size, channels, HEAD_BYTES);
    const packing = head?.toString("latin1").match(SIGNATURE)?.[2];
    if (!head || !packing) continue;
    const length = Math.min(head.readUInt32BE(SIGNATURE_BYTES) >>> 3, LONGEST_TEXT);
    const text = (await hiddenBytes(file, size, channels, HEAD_BYTES + length))?.subarray(HEAD_BYTES);
    return (text && packing === "comp" ? gunzipSync(text, { maxOutputLength: LONGEST_TEXT }) : text)?.toString();
  }
}
