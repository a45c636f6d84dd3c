import { EaselError } from "./errors.ts";

/** Text is in an encoding that its bytes do not mark, so that any reading of it would be a guess. */
export class EncodingError extends EaselError {}

export const NOT_UTF8 = "is not UTF-8, and probably in a legacy code page such as Windows-1252 or Shift JIS";
const REPLACEMENT = "\uFFFD";
const QUOTED_LENGTH = 20;

function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0)) return "utf-16be";
  return "utf-8";
}

/**
 * Text however an editor saved it: with or without a byte-order mark, UTF-8 or UTF-16, any line ends. What is neither
 * becomes U+FFFD, so text that a user gives goes through `decodeUnicode`.
 */
export function decodeText(bytes: Uint8Array): string {
  return tidyText(new TextDecoder(encodingOf(bytes)).decode(bytes));
}

/** Where the first letter is that could not be read, as in `line 2 has "caf\uFFFD au lait"`. */
function firstFault(text: string, secret: boolean): string {
  const lines = text.split("\n");
  const index = lines.findIndex((line) => line.includes(REPLACEMENT));
  if (secret) return `line ${index + 1}`;
  const at = lines[index].indexOf(REPLACEMENT);
  const excerpt = lines[index].slice(Math.max(0, at - QUOTED_LENGTH), at + QUOTED_LENGTH).toWellFormed();
  return `line ${index + 1} has ${JSON.stringify(excerpt)}`;
}

/**
 * As `decodeText`, but throws an `EncodingError` rather than lose a letter. `subject` begins its message: a file's
 * name, or words such as "The prompt". The message quotes the place, unless the text is `secret`.
 */
export function decodeUnicode(bytes: Uint8Array, subject: string, { secret = false } = {}): string {
  const encoding = encodingOf(bytes);
  const isUtf32 = ["255,254,0,0", "0,0,254,255"].includes(bytes.subarray(0, 4).join());
  if (isUtf32) throw new EncodingError(`${subject} is in UTF-32: save it as UTF-8`);
  try {
    return tidyText(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    const text = decodeText(bytes);
    // Only the last letter is broken, and others beyond ASCII were read well.
    if (text.indexOf(REPLACEMENT) === text.length - 1 && /\P{ASCII}/u.test(text.slice(0, -1))) {
      throw new EncodingError(`${subject} is cut off in the middle of a letter: copy it again`);
    }
    const cause = encoding === "utf-8" ? NOT_UTF8 : "is UTF-16 that is cut off or damaged";
    throw new EncodingError(`${subject} ${cause} (${firstFault(text, secret)}): save it as UTF-8`);
  }
}

export function tidyText(text: string): string {
  return text.replace(/^\uFEFF/, "").replace(/\r+\n|\r/g, "\n");
}

/** In decimal units, as model hubs and disk makers count. */
export function formatBytes(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${Math.round(bytes / 1e6)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}
