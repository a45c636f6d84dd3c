import { Buffer } from "node:buffer";
import type { PbfReader } from "pbf";
import { overrun, StrictReader } from "./strict-reader.ts";

/** Where a length-delimited field's content lies in the file. */
export interface Span {
  tag: number;
  start: number;
  end: number;
}

const LENGTH_DELIMITED = 2;
const WINDOW = 1 << 16;
const LONGEST_HEADER = 20;
/** Anything larger inside a node or a tensor is weights. */
const SMALL = 1 << 13;

export const isSmall = ({ start, end }: Span): boolean => end - start <= SMALL;

/** Walks a protobuf file of gigabytes while reading only its structure. */
export class ProtobufFile {
  #window = new Uint8Array(0);
  #windowStart = 0;

  constructor(private readonly file: Deno.FsFile, readonly size: number) {}

  async bytes(start: number, end: number): Promise<Uint8Array> {
    if (start < this.#windowStart || end > this.#windowStart + this.#window.length) {
      const window = new Uint8Array(Math.min(Math.max(WINDOW, end - start), this.size - start));
      await this.file.seek(start, Deno.SeekMode.Start);
      for (let filled = 0; filled < window.length;) {
        const count = await this.file.read(window.subarray(filled));
        if (count === null) throw new RangeError("it shrank while it was read");
        filled += count;
      }
      [this.#window, this.#windowStart] = [window, start];
    }
    return this.#window.subarray(start - this.#windowStart, end - this.#windowStart);
  }

  /** The fields between two offsets; `header` is where each begins, its tag included. */
  async *fields(start: number, end: number): AsyncGenerator<Span & { header: number }> {
    for (let header = start; header < end;) {
      const reader = new StrictReader(await this.bytes(header, Math.min(header + LONGEST_HEADER, end)));
      const tag = reader.nextField();
      let length = 0;
      if (reader.type === LENGTH_DELIMITED) length = reader.readVarint();
      else reader.skip(reader.type);
      const field = { tag, header, start: header + reader.pos, end: header + reader.pos + length };
      if (tag === 0 || !(field.end <= end)) throw overrun();
      yield field;
      header = field.end;
    }
  }

  /** A reader for one message, less its large fields, which go to `onLarge`. */
  async message(span: Span, onLarge?: (field: Span) => void): Promise<PbfReader> {
    if (isSmall(span)) return new StrictReader(await this.bytes(span.start, span.end));
    const kept: Uint8Array[] = [];
    for await (const field of this.fields(span.start, span.end)) {
      if (isSmall(field)) kept.push(await this.bytes(field.header, field.end));
      else onLarge?.(field);
    }
    return new StrictReader(Buffer.concat(kept));
  }
}
