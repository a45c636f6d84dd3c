// The text of a request. What is not Unicode is read in the charset that the request declares, or else refused.

import { Buffer, isUtf8 } from "node:buffer";
import { HTTPException } from "hono/http-exception";
import { decodeText, decodeUnicode, EncodingError, NOT_UTF8, tidyText } from "../lib/text.ts";
import { Refusal } from "./reply.ts";

type Fields = Record<string, unknown>;

const GARBLED = `The text ${NOT_UTF8}: send it as UTF-8`;
const ESCAPES = /(%[0-9a-f]{2})+/gi;

/** Undefined when the charset is unknown or does not fit. */
function asDeclared(bytes: Uint8Array, charset?: string): string | undefined {
  try {
    return charset && new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** The names of the fields that lose a letter when the body is read as UTF-8. */
function garbledFields(bytes: Uint8Array, parse: (text: string) => Fields): string[] {
  try {
    return Object.entries(parse(decodeText(bytes))).filter((field) => JSON.stringify(field).includes("\uFFFD"))
      .map(([name]) => name);
  } catch {
    return [];
  }
}

/** UTF-8 comes first, since some libraries declare Latin-1 whatever they send. No error quotes what may be a password. */
export function bodyFields(bytes: Uint8Array, charset: string | undefined, parse: (text: string) => Fields): Fields {
  try {
    return parse(decodeUnicode(bytes, "The body", { secret: true }));
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    const text = asDeclared(bytes, charset);
    if (text !== undefined) return parse(tidyText(text));
    const names = garbledFields(bytes, parse);
    if (names.length === 0) throw new HTTPException(400, { message: error.message });
    throw new Refusal(Object.fromEntries(names.map((name) => [name, GARBLED])));
  }
}

/** Pictures have a zero byte near their start, and text only has one in UTF-16 or UTF-32. */
const isBinary = (bytes: Uint8Array): boolean => bytes[0] !== 0 && bytes[1] !== 0 && bytes.subarray(4, 32).includes(0);

export function partText(name: string, bytes: Uint8Array): string {
  const marked = bytes[0] >= 0xfe && bytes[1] >= 0xfe;
  // A picture in a field that takes none is refused, or passed over, by the route, which knows its fields.
  if (isBinary(bytes) && !marked) return decodeText(bytes);
  try {
    return decodeUnicode(bytes, "The text", { secret: true });
  } catch (error) {
    throw error instanceof EncodingError ? new Refusal({ [name]: error.message }) : error;
  }
}

function unescaped(text: string): Uint8Array {
  const pieces = text.replaceAll("+", " ").split(/%([0-9a-f]{2})/i);
  return Buffer.concat(pieces.map((piece, index) => Buffer.from(piece, index % 2 ? "hex" : "utf8")));
}

/** The pair with its escapes in UTF-8. */
function recoded(pair: string, charset?: string): string {
  if ((pair.match(ESCAPES) ?? []).every((run) => isUtf8(Buffer.from(run.replaceAll("%", ""), "hex")))) return pair;
  const [, name, value = ""] = pair.match(/^([^=]*)(?:=(.*))?$/s) ?? [];
  const texts = [name, value].map((part) => asDeclared(unescaped(part), charset));
  if (texts.every((text) => text !== undefined)) return texts.map(encodeURIComponent).join("=");
  throw new Refusal({ [name]: `${GARBLED}, and write a percent sign as %25` });
}

/** A URL-encoded form. */
export function formFields(text: string, charset?: string): Record<string, string> {
  return Object.fromEntries(new URLSearchParams(text.split("&").map((pair) => recoded(pair, charset)).join("&")));
}

export function checkQuery(url: string): void {
  formFields(new URL(url).search.slice(1));
}
