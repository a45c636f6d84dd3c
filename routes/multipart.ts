// Reads a multipart body as it streams, so that a file past the limit costs no memory and loses no other field.

import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Busboy } from "@fastify/busboy";

export interface Part {
  name: string;
  /** At most one byte more than its limit, by which the caller sees that there was more. */
  bytes: Buffer;
  /** Absent for a text field, and empty for a file input that was left alone. */
  fileName?: string;
}

const MAX_PARTS = 100;

/** Throws when the body is cut off or malformed. `limitOf` is asked once for each part, in order. */
export async function readParts(
  body: AsyncIterable<Uint8Array>,
  contentType: string,
  limitOf: (name: string, fileName?: string) => number,
): Promise<Part[]> {
  const parts: Promise<Part>[] = [];
  const parser = new Busboy({ headers: { "content-type": contentType }, isPartAFile: () => true });
  parser.on("file", (name: string, stream: Readable, fileName?: string) => {
    if (parts.length === MAX_PARTS) return parser.destroy(new RangeError("Too many parts"));
    const chunks: Buffer[] = [];
    let room = limitOf(name, fileName) + 1;
    stream.on("data", (chunk: Buffer) => {
      if (room > 0) chunks.push(chunk.subarray(0, room));
      room -= chunk.length;
    });
    stream.on("error", (error) => parser.destroy(error));
    parts.push(
      new Promise((resolve) => stream.on("end", () => resolve({ name, fileName, bytes: Buffer.concat(chunks) }))),
    );
  });
  await pipeline(Readable.from(body, { objectMode: false }), parser);
  return Promise.all(parts);
}
