// Most models are published in half precision. Their large weights are stored so, and widened each time they are used:
// that halves their memory and cache, for up to a fifth of an exact step.

import { type Document, floatsOf, type Node, TYPES, type Weight } from "./document.ts";
import { bytesOf } from "./weights.ts";

const [SMALLEST_NORMAL, INFINITE] = [113 << 23, 143 << 23];
/** A float32 has this many more bits of fraction. */
const DROPPED = 13;

/** The halves' bits, if they hold the same numbers. Those under 0.00006, which bfloat16 has more digits of, are rounded. */
export function exactHalves(floats: Float32Array): Uint16Array | undefined {
  const [words, halves] = [
    new Int32Array(floats.buffer, floats.byteOffset, floats.length),
    new Uint16Array(floats.length),
  ];
  for (let i = 0; i < words.length; i++) {
    const size = words[i] & 0x7fffffff, sign = words[i] >>> 16 & 0x8000;
    if (size >= INFINITE || size & (1 << DROPPED) - 1) return;
    halves[i] = sign |
      (size < SMALLEST_NORMAL ? Math.round(Math.abs(floats[i]) * 2 ** 24) : (size >> DROPPED) - (112 << 10));
  }
  return halves;
}

/** A float32 weight's twin in half precision, if it has one. The first reading of either costs nothing more. */
export function storedForm(weight: Weight): Weight {
  const floats = floatsOf(weight);
  const halves = exactHalves(floats);
  let first: Uint8Array | undefined = bytesOf(halves ?? floats);
  const again = halves ? () => bytesOf(exactHalves(floatsOf(weight)) as Uint16Array) : weight.read;
  function read(): Uint8Array {
    const bytes = first ?? again();
    first = undefined;
    return bytes;
  }
  return { type: halves ? TYPES.float16 : TYPES.float32, shape: weight.shape, read };
}

/** With `stored(weight)` in place of each weight, and a cast after those that became halves. */
export function withStoredWeights(document: Document, stored: (weight: Weight, name: string) => Weight): Document {
  const [weights, casts] = [new Map<string, Weight>(), [] as Node[]];
  for (const [name, weight] of document.weights) {
    const twin = stored(weight, name);
    const own = twin.type === weight.type ? name : `${name}.half`;
    weights.set(own, twin);
    if (own !== name) casts.push({ op: "Cast", inputs: [own], outputs: [name], attributes: { to: weight.type } });
  }
  return withCastsFirst({ ...document, weights, nodes: [...casts, ...document.nodes] });
}

/**
 * Of the nodes that another waits for, the runtime runs the first-written last. So each weight is widened just before
 * its use. Anywhere else in the graph, all would be widened at the start, and held together.
 */
export function withCastsFirst(document: Document): Document {
  const isCast = ({ op, inputs }: Node): boolean => op === "Cast" && document.weights.has(inputs[0]);
  return { ...document, nodes: [...document.nodes.filter(isCast), ...document.nodes.filter((node) => !isCast(node))] };
}
