// Other products' protocols put whole pictures into JSON, in base64. Here they are read from disk as the reply goes out.

import { Buffer } from "node:buffer";
import type { Context } from "hono";
import { EaselError } from "../../lib/errors.ts";
import { chunksOf, type FileVersion, versionOf } from "../../lib/file-stream.ts";
import type { Studio } from "../../studio/studio.ts";

/** Stands for a file's base64 in what `streamJson` is given. */
export class Base64File {
  constructor(readonly file: FileVersion) {}
}

export async function base64OfOutput({ pictures }: Studio, name: string): Promise<Base64File> {
  const path = await pictures.find(name);
  if (path) return new Base64File(await versionOf(path));
  throw new EaselError(`The picture ${name} has been removed from the output folder`);
}

async function* inBase64(file: FileVersion): AsyncGenerator<Uint8Array, void> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunksOf(file)) {
    const bytes = Buffer.concat([rest, chunk]);
    // Anything but a multiple of three bytes would be padded.
    const whole = bytes.length - bytes.length % 3;
    rest = bytes.subarray(whole);
    yield Buffer.from(bytes.toString("base64", 0, whole));
  }
  yield Buffer.from(rest.toString("base64"));
}

/** As `c.json`, for a value that may hold `Base64File`s. */
export function streamJson(c: Context, value: object): Response {
  const files: FileVersion[] = [];
  // No text of the caller's can hold it.
  const placeholder = crypto.randomUUID();
  const json = JSON.stringify(value, (_, inner: unknown) => {
    if (!(inner instanceof Base64File)) return inner;
    files.push(inner.file);
    return placeholder;
  });
  const texts = json.split(placeholder).map((text) => Buffer.from(text));
  async function* pieces(): AsyncGenerator<Uint8Array, void> {
    for (const [index, text] of texts.entries()) {
      yield text;
      if (files[index]) yield* inBase64(files[index]);
    }
  }
  const lengths = [...texts.map(({ length }) => length), ...files.map(({ size }) => 4 * Math.ceil(size / 3))];
  return c.body(ReadableStream.from(pieces()), 200, {
    "Content-Type": "application/json",
    "Content-Length": String(lengths.reduce((sum, length) => sum + length)),
  });
}
