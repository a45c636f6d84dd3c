import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { countOf } from "../weights/stored-tensor.ts";
import type { Placer } from "./build.ts";
import type { Weight } from "./document.ts";
import type { ExternalData } from "./read-tensor.ts";

/** The runtime maps a weight that begins on a page, and Windows' pages for that are this large. */
const PAGE = 65536;
/** Shapes and indices must be inside a model for the runtime to reason with them. */
const MOST_INLINE_VALUES = 64;

/** A file of external weights. Each is written when it is first asked for, and need not stay in memory. */
export class WeightFile implements Disposable {
  readonly #places = new WeakMap<Weight, ExternalData>();
  readonly #file: number;
  #end = 0;

  constructor(folder: string, private readonly location: string) {
    this.#file = openSync(join(folder, location), "w");
  }

  place: Placer = (weight) => {
    if (countOf(weight.shape) <= MOST_INLINE_VALUES) return;
    if (this.#places.has(weight)) return this.#places.get(weight);
    const bytes = weight.read();
    const offset = Math.ceil(this.#end / PAGE) * PAGE;
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.#file, bytes, done, bytes.length - done, offset + done);
    }
    this.#end = offset + bytes.length;
    this.#places.set(weight, { location: this.location, offset, length: bytes.length });
    return this.#places.get(weight);
  };

  [Symbol.dispose](): void {
    closeSync(this.#file);
  }
}
