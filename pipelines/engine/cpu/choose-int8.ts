// Chooses the layers to compute in 8 bits, by trying them on the user's own model.

import { type Document, type Node, valuesAfter } from "../../onnx/document.ts";
import type { Tensors } from "../../onnx/graph-prober.ts";
import { TEXT } from "../../onnx/staged.ts";
import { fromTensor, relativeError, type Tensor } from "../../onnx/tensors.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { asking, type Layer, multiplications } from "./layers.ts";

/** Gives a graph's outputs for each sample, or for the first `count`, with these of its layers in 8 bits. */
export type Trial = (document: Document, int8: Layer[], count?: number) => Promise<Tensors[]>;

/** An output's distance from float's, as a multiple of what is allowed. */
export type Excess = (actual: Tensor, expected: Tensor) => number;

export const withinShare = (share: number): Excess => (actual, expected) => relativeError(actual, expected) / share;

/** For a picture whose black and white are `span` apart. A dark or flat one is no more sensitive than another. */
export const withinDecibels = (decibels: number, span: number): Excess => (actual, expected) => {
  const [a, b] = [fromTensor(actual), fromTensor(expected)];
  const miss = Math.sqrt(b.reduce((total, value, i) => total + (value - a[i]) ** 2, 0) / b.length);
  return miss / span * 10 ** (decibels / 20);
};

/** Narrower layers gain no time. They include the first and the last, which errors would show in most. */
const FEWEST = { channels: 32, tokens: 2 };
/** Of a layer's own output, as a share of its size. */
const MOST_OWN_ERROR = 0.1;
/** For finding where in a network errors matter: the multiplications to spend, and the fewest runs. */
const SEARCH = { multiplications: 2e12, runs: 16 };
/** Loading a weight for a run takes as long as about this many multiplications. */
const LOADING_COST = 200;
/** Of the arithmetic: what is returned to float, in turn, until the output is close enough. */
const RETURNED_SHARES = [0.02, 0.05, 0.095, 0.15, 0.22, 0.3, 0.4, 0.6, 0.8];

export const arithmeticOf = (layers: Layer[]): number =>
  layers.reduce((total, layer) => total + multiplications(layer), 0);

/** What reads only the prompt runs once, and the timestep's embedding is a single token: both may as well stay exact. */
export function int8Candidates(document: Document, layers: Layer[]): Layer[] {
  const stepwise = valuesAfter(document, document.inputs.map(({ name }) => name).filter((name) => name !== TEXT));
  return layers.filter(({ input, inputs, outputs, shape }) =>
    stepwise.has(input) && Math.min(inputs, outputs) >= FEWEST.channels &&
    countOf(shape.slice(1)) >= FEWEST.tokens * outputs
  );
}

/** They give `name.error`: how far `twin` is from that value, as a share of its size. */
export function errorNodes(name: string, twin: string): Node[] {
  const size = (of: string, as: string): Node => ({ op: "ReduceL2", inputs: [of], outputs: [as] });
  return [
    { op: "Sub", inputs: [twin, name], outputs: [`${name}.difference`] },
    size(`${name}.difference`, `${name}.miss`),
    size(name, `${name}.size`),
    { op: "Div", inputs: [`${name}.miss`, `${name}.size`], outputs: [`${name}.error`] },
  ];
}

/** Each layer's worst error on exact inputs, from an 8-bit twin beside it. */
async function ownErrors(document: Document, layers: Layer[], trial: Trial): Promise<Map<Layer, number>> {
  const names = new Set(layers.map(({ name }) => name));
  const nodes = document.nodes.flatMap((node) => {
    const [name] = node.outputs;
    return names.has(name) ? [node, { ...node, outputs: [`${name}.twin`] }, ...errorNodes(name, `${name}.twin`)] : node;
  });
  const found = await trial(
    asking({ ...document, nodes }, [], layers.map(({ name }) => `${name}.error`)),
    layers.map((layer) => ({ ...layer, name: `${layer.name}.twin` })),
  );
  const worstOf = ({ name }: Layer): number =>
    Math.max(...found.map((errors) => Number(errors[`${name}.error`].data[0])));
  return new Map(layers.map((layer) => [layer, worstOf(layer)]));
}

/**
 * Worst first, by what each adds to the square of the output's error for the arithmetic that it holds. A section's
 * effect on the output is measured, and shared among its layers by their own errors.
 */
async function* ranked(
  layers: Layer[],
  own: Map<Layer, number>,
  errorWith: (int8: Layer[]) => Promise<number>,
): AsyncGenerator<number, Layer[]> {
  const harms = new Map<Layer, number>();
  const squared = (layer: Layer): number => (own.get(layer) ?? 0) ** 2;
  const cost = layers.reduce((total, { kernel }) => total + LOADING_COST * countOf(kernel.shape), arithmeticOf(layers));
  const sections = Math.max(SEARCH.multiplications / cost, SEARCH.runs);
  for (const [index, section] of Map.groupBy(layers, (_, i) => Math.floor(sections * i / layers.length))) {
    const error = await errorWith(section);
    const gain = error ** 2 / section.reduce((total, layer) => total + squared(layer), 1e-20);
    for (const layer of section) harms.set(layer, gain * squared(layer) / multiplications(layer));
    yield 0.5 + 0.4 * index / sections;
  }
  return layers.toSorted((a, b) => (harms.get(b) ?? 0) - (harms.get(a) ?? 0));
}

/** As many of `candidates` as keep the output's `excess` at 1 or less, on every sample. Yields its progress. */
export async function* int8Layers(
  document: Document,
  candidates: Layer[],
  trial: Trial,
  excess: Excess,
): AsyncGenerator<number, Layer[]> {
  if (candidates.length === 0) return [];
  const [expected, [{ name }]] = [await trial(document, []), document.outputs];
  const errorWith = async (int8: Layer[], count?: number): Promise<number> => {
    const errors = (await trial(document, int8, count)).map((outputs, i) => excess(outputs[name], expected[i][name]));
    return errors.some(Number.isNaN) ? Infinity : Math.max(...errors);
  };
  yield 0.1;
  const own = await ownErrors(document, candidates, trial);
  yield 0.4;
  const layers = candidates.filter((layer) => (own.get(layer) ?? NaN) <= MOST_OWN_ERROR);
  if (await errorWith(layers) <= 1) return layers;

  const kept = yield* ranked(layers, own, (section) => errorWith(section, 1));
  for (const share of RETURNED_SHARES) {
    const least = (1 - share) * arithmeticOf(layers);
    const before = kept.length;
    while (kept.length > 0 && arithmeticOf(kept.slice(1)) >= least) kept.shift();
    if (kept.length < before && await errorWith(kept) <= 1) return kept;
    yield 0.9 + 0.1 * share;
  }
  return [];
}
