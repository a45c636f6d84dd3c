// Streams a file, with the conditional and range requests of RFC 9110, sections 13 and 14.

import type { Context } from "hono";
import { chunksOf, type FileVersion, versionOf } from "../lib/file-stream.ts";

interface Validators {
  tag: string;
  /** In whole seconds, as HTTP's dates are. */
  time: number;
}

function validatorsOf({ size, modified }: FileVersion): Validators {
  const tag = `"${size.toString(36)}-${modified.getTime().toString(36)}"`;
  return { tag, time: Math.floor(modified.getTime() / 1000) * 1000 };
}

/** NaN, which fails every comparison, for what is no date. `Date.parse` alone would take "1" for one. */
function dateOf(text = ""): number {
  return /^[a-z]{3}.* \d\d:\d\d:\d\d /i.test(text) ? Date.parse(text.replace(/( GMT)?$/, " GMT")) : NaN;
}

const tagsOf = (header: string): string[] => header.split(",").map((tag) => tag.trim());

/** The status that takes the file's place, if any. A date counts only where no tag is given. */
function precondition(c: Context, { tag, time }: Validators): 304 | 412 | undefined {
  const [wanted, held] = [c.req.header("If-Match"), c.req.header("If-None-Match")];
  const changed = wanted
    ? !tagsOf(wanted).some((other) => other === "*" || other === tag)
    : time > dateOf(c.req.header("If-Unmodified-Since"));
  if (changed) return 412;
  const fresh = held
    ? tagsOf(held).some((other) => other === "*" || other.replace(/^W\//, "") === tag)
    : time <= dateOf(c.req.header("If-Modified-Since"));
  return fresh ? 304 : undefined;
}

/** `end` is exclusive. Undefined asks for the whole file, as do several ranges and one that makes no sense. */
function rangeOf(c: Context, size: number, { tag, time }: Validators): { start: number; end: number } | undefined {
  const condition = c.req.header("If-Range");
  if (c.req.method !== "GET" || (condition && condition !== tag && dateOf(condition) !== time)) return;
  const [, first, last] = c.req.header("Range")?.match(/^bytes=\s*(\d*)-(\d*)$/i) ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

/** `headers` describe the file, and are left off a refusal. The reply to a POST is always the whole file. */
export async function sendFile(c: Context, path: string, headers: Record<string, string>): Promise<Response> {
  const file = await versionOf(path);
  const validators = validatorsOf(file);
  const described = { ...headers, "ETag": validators.tag, "Last-Modified": file.modified.toUTCString() };
  const status = c.req.method === "POST" ? undefined : precondition(c, validators);
  if (status === 304) return c.body(null, 304, described);
  if (status === 412) return c.json({ error: "The file has changed: fetch it again, with no condition" }, 412);

  const range = rangeOf(c, file.size, validators);
  const { start, end } = range ?? { start: 0, end: file.size };
  if (range && start >= end) {
    const error = `The range lies outside the file, which has ${file.size} bytes`;
    return c.json({ error }, 416, { "Content-Range": `bytes */${file.size}` });
  }
  return c.body(ReadableStream.from(chunksOf(file, start, end)), range ? 206 : 200, {
    ...described,
    "Accept-Ranges": "bytes",
    "Content-Length": String(end - start),
    ...(range && { "Content-Range": `bytes ${start}-${end - 1}/${file.size}` }),
  });
}
