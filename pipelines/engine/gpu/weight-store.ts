// Where a rewritten network's weights lie while the runtime loads them. One file serves every size, and every LoRA.

import { hash } from "node:crypto";
import { briefCause, EaselError } from "../../../lib/errors.ts";
import { makeScratchFolder } from "../../../lib/scratch.ts";
import { isChange } from "../../addons/lora.ts";
import type { Loading } from "../../families/family.ts";
import type { Part } from "../../families/part.ts";
import type { Placer } from "../../onnx/build.ts";
import type { Document, ExternalData } from "../../onnx/document.ts";
import { isInline, WeightFile } from "../../onnx/weight-file.ts";
import { isSystemError } from "../../weights/stored-tensor.ts";
import type { Cache } from "../cache.ts";
import { GRAPHS_VERSION } from "../load-plain.ts";

/** The file stays until this is disposed. */
export interface StoredWeights extends AsyncDisposable {
  folder?: string;
  place?: Placer;
  /** They were not in the cache. */
  made?: boolean;
}

export type WeightStore = () => Loading<StoredWeights>;

type Places = (ExternalData | undefined)[];

export function weightStore({ weights }: Document, part: Part, cache?: Cache): WeightStore {
  const own = [...weights].filter(([name, weight]) => !isChange(name) && !isInline(weight))
    .sort(([a], [b]) => a < b ? -1 : 1);
  const listing = hash("sha256", JSON.stringify(own.map(([name, { type, shape }]) => [name, type, shape])));
  const key = [GRAPHS_VERSION, part.signature, part.path, part.role, listing];

  async function* write(folder: string): Loading<Places> {
    using file = new WeightFile(folder, "weights.bin");
    const places: Places = [];
    for (const [index, [, weight]] of own.entries()) {
      if (index % 100 === 0) yield 0.99 * index / own.length;
      places.push(file.place(weight));
    }
    return places;
  }
  function placer(places: Places): Placer {
    const byWeight = new Map(own.map(([, weight], index) => [weight, places[index]]));
    return (weight) => byWeight.get(weight);
  }
  async function* inCache(cache: Cache): Loading<StoredWeights | undefined> {
    try {
      const held = yield* cache.hold(key, write);
      const release = (): Promise<void> => Promise.try(held[Symbol.dispose]);
      return {
        folder: cache.pathOf(key),
        place: placer(held.manifest),
        made: Boolean(held.made),
        [Symbol.asyncDispose]: release,
      };
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }
  async function* inTemporaryFolder(): Loading<StoredWeights> {
    const folder = await makeScratchFolder("graph");
    // Windows refuses while the weights are mapped.
    const remove = (): Promise<void> => Deno.remove(folder, { recursive: true }).catch(() => {});
    try {
      return { folder, place: placer(yield* write(folder)), [Symbol.asyncDispose]: remove };
    } catch (error) {
      await remove();
      if (!isSystemError(error)) throw error;
      throw new EaselError(
        `Cannot write the ${part.label}'s weights (${briefCause(error)}): free some space for the cache`,
      );
    }
  }

  return async function* () {
    // These are small, and loaded for each picture.
    if (part.purpose === "enhancer") return { [Symbol.asyncDispose]: () => Promise.resolve() };
    return (cache && (yield* inCache(cache))) ?? (yield* inTemporaryFolder());
  };
}
