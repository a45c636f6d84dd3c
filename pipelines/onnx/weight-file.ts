import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { readRange } from "../weights/range.ts";
import { countOf } from "../weights/stored-tensor.ts";
import type { Placer } from "./build.ts";
import type { Weight } from "./document.ts";
import type { ExternalData } from "./read-tensor.ts";

/** The runtime maps a weight that begins on a page, and Windows' pages for that are this large. */
const PAGE = 65536;
/** Shapes and indices must be inside a model for the runtime to reason with them. */
const MOST_INLINE_VALUES = 64;

export const isInline = ({ shape }: Weight): boolean => countOf(shape) <= MOST_INLINE_VALUES;

/** A file of external weights. Each is written when it is first asked for, and need not stay in memory. */
export class WeightFile implements Disposable {
  readonly #places = new WeakMap<Weight, ExternalData>();
  readonly #written = new WeakMap<Weight, Weight>();
  readonly #path: string;
  #file?: number;
  #end = 0;

  constructor(folder: string, private readonly location: string) {
    this.#path = join(folder, location);
    this.#file = openSync(this.#path, "w");
  }

  place: Placer = (weight) => {
    if (isInline(weight)) return;
    if (this.#places.has(weight)) return this.#places.get(weight);
    const bytes = weight.read();
    const offset = Math.ceil(this.#end / PAGE) * PAGE;
    this.#file ??= openSync(this.#path, "r+");
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.#file, bytes, done, bytes.length - done, offset + done);
    }
    this.#end = offset + bytes.length;
    this.#places.set(weight, { location: this.location, offset, length: bytes.length });
    return this.#places.get(weight);
  };

  /** The same weight, read from this file if it is there, which spares computing it again. */
  asWritten(weight: Weight): Weight {
    const place = this.#places.get(weight);
    if (!place) return weight;
    const written = this.#written.get(weight) ??
      { ...weight, read: () => readRange(this.#path, place.offset, place.length!) };
    this.#written.set(weight, written);
    return written;
  }

  /** On Windows the runtime cannot read a file that is open for writing. The next weight opens it again. */
  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
