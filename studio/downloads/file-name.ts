// The name that a downloaded file gets. Whatever a link or a server proposes is untrusted.

import { Buffer } from "node:buffer";
import { MODEL_FILE } from "../../pipelines/models/describe-file.ts";
import { isPytorch } from "../../pipelines/weights/read-pytorch.ts";
import { readRange } from "../../pipelines/weights/range.ts";

/** Leaves room for an extension and the suffixes of staging, within the usual 255. */
const MOST_BYTES = 180;
const WINDOWS_DEVICE = /^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))/i;

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A visible file's name on any system, with no folder. Empty when nothing is left. */
export function plainName(proposed: string): string {
  const name = proposed.replace(/^.*[/\\]/s, "").replace(/[<>:"|?*\p{C}]/gu, "_").replace(/^[.\s]+/, "");
  const extension = name.match(MODEL_FILE)?.[0] ?? "";
  const letters = [...name.slice(0, name.length - extension.length)].slice(0, MOST_BYTES);
  while (Buffer.byteLength(letters.join("")) > MOST_BYTES) letters.pop();
  return (letters.join("") + extension).replace(/[.\s]+$/, "").replace(WINDOWS_DEVICE, "_");
}

export const nameInUrl = (url: string): string => plainName(percentDecoded(new URL(url).pathname));

/** Servers send UTF-8 where the standard has Latin-1, and a header's bytes arrive as one character each. */
function fromHeaderBytes(text: string): string {
  const decoded = Buffer.from(text, "latin1").toString();
  return decoded.includes("\ufffd") ? text : decoded;
}

/** The name in a Content-Disposition header, after RFC 6266. */
export function nameInHeader(header: string): string {
  const values = new Map(
    header.matchAll(/(?:^|;)\s*([\w*]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g)
      .map(([, key, quoted, bare]) => [key.toLowerCase(), quoted?.replace(/\\(["\\])/g, "$1") ?? bare.trim()]),
  );
  const extended = values.get("filename*")?.match(/^utf-8'[^']*'(.+)$/i)?.[1];
  return plainName(percentDecoded(extended ?? fromHeaderBytes(values.get("filename") ?? "")));
}

/** For a file that came without one, since the models folder is searched by extension. */
export function extensionFor(path: string): string {
  const start = Buffer.from(readRange(path, 0, Math.min(32, Deno.statSync(path).size)));
  return isPytorch(start) ? ".pt" : start.toString("latin1", 8, 9) === "{" ? ".safetensors" : ".onnx";
}
