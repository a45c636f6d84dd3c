// Decides where a large value is taken in bands, each of which fits the CPU's cache.

import type { Document } from "../../onnx/document.ts";
import { valuesAfter } from "../../onnx/document.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { gateOf } from "./fuse.ts";
import { isConvolution, type Layer } from "./layers.ts";

export const BAND_BYTES = 4 * 2 ** 20;
/** A latent's sides are multiples of this. */
const LATENT_STEP = 8;
/** Fewer would only add nodes. */
const FEWEST = { ofRows: 8, ofTokens: 4 };
/** A feed-forward block holds several values of its width at a time. */
const FEED_FORWARD_VALUES = 2;

/** `most` is the greatest number that divides the value evenly at every size. */
function countFor(bytes: number, most: number, fewest: number): number {
  const count = Math.min(2 ** Math.floor(Math.log2(bytes / BAND_BYTES)), most);
  return count >= fewest && Number.isInteger(Math.log2(most)) ? count : 1;
}

/** A usual latent has `enlargement` times the sample's rows, and is square. */
export interface Sizes {
  rows: number;
  columns: number;
  enlargement: number;
}

/** A decoder's picture, from each layer that doubles it. */
export function bandsOfRows(layers: Layer[], { rows, enlargement }: Sizes): Map<Layer, number> {
  return new Map(
    layers.filter(({ doubles }) => doubles).map((layer) => {
      const [, outputs, height] = layer.shape;
      return [
        layer,
        countFor(4 * outputs * (height * enlargement) ** 2, LATENT_STEP * height / 2 / rows, FEWEST.ofRows),
      ];
    }),
  );
}

/** A UNet's tokens, through the three products of each GEGLU. */
export function bandsOfTokens(document: Document, layers: Layer[], sizes: Sizes): Map<Layer, number> {
  const [named, bands] = [new Map(layers.map((layer) => [layer.name, layer])), new Map<Layer, number>()];
  for (const value of layers.filter((layer) => !isConvolution(layer))) {
    const gate = named.get(gateOf(value.name));
    if (!gate) continue;
    const gated = valuesAfter(document, [gate.name], ({ op }) => op === "MatMul");
    const share = value.shape[1] / (sizes.rows * sizes.columns);
    const bytes = 4 * countOf(value.shape.slice(2)) * share * (sizes.rows * sizes.enlargement) ** 2;
    const count = countFor(FEED_FORWARD_VALUES * bytes, share * LATENT_STEP ** 2, FEWEST.ofTokens);
    if (count === 1) continue;
    for (const layer of [value, gate, ...layers.filter(({ input }) => gated.has(input))]) bands.set(layer, count);
  }
  return bands;
}
