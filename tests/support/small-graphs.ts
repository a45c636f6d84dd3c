// Small networks, and their rewritten forms against the runtime's own run of them.

import assert from "node:assert/strict";
import { join } from "node:path";
import { resultOf } from "../../lib/generators.ts";
import { normalStream } from "../../pipelines/diffusion/random.ts";
import { prepare } from "../../pipelines/engine/prepare.ts";
import { documentOf, writeDocument } from "../../pipelines/onnx/build.ts";
import { runOnce } from "../../pipelines/onnx/run-once.ts";
import { Staged } from "../../pipelines/onnx/staged.ts";
import { relativeError, toTensor } from "../../pipelines/onnx/tensors.ts";
import { tempFolder, writeFile } from "./fixtures.ts";

const countOf = (shape) => shape.reduce((a, b) => a * b, 1);

export const normals = (seed, count, scale = 1) =>
  Float32Array.from(normalStream(seed)(count), (value) => scale * value);
export const weight = (name, shape, seed, scale = 1) => ({ name, shape, values: normals(seed, countOf(shape), scale) });
export const feedsFor = (shape) => ({ x: toTensor("float32", normals(9, countOf(shape)), shape) });

/** From `x` to `y`. It is prepared at `shape`, and tried on a batch of two at `other`. */
export function planOf({ nodes, weights, shape }) {
  const open = [undefined, ...shape.map(() => undefined)];
  return { nodes, weights, inputs: [{ name: "x", shape: open }], outputs: [{ name: "y", shape: open }] };
}

export async function errorAgainstPlain(graph, run) {
  const feeds = feedsFor([2, ...graph.other]);
  const [actual, expected] = [await run(feeds), await runOnce(documentOf(planOf(graph)), feeds)];
  assert.deepEqual(actual.dims, expected.dims);
  return relativeError(actual, expected);
}

/** Gives the prepared graph's counts, its share in 8 bits, its weights' bytes, and its error at the other size. */
export async function rewritten(graph, task = {}) {
  using folder = tempFolder();
  const [path, { shape }] = [join(folder.path, "model.onnx"), graph];
  writeFile(path, writeDocument({ ...documentOf(planOf(graph)), opsets: new Map([["", graph.opset ?? 17]]) }));
  const samples = () => Promise.resolve([{ x: { values: normals(9, countOf(shape)), shape } }]);
  const result = await resultOf(prepare({ path, int8: false, samples, ...task }, folder.path));
  const staged = await Staged.load(folder.path, result);
  const error = await errorAgainstPlain(graph, async (feeds) => (await staged.run(feeds)).y);
  await staged.release();
  const bytes = Deno.statSync(join(folder.path, "kept-weights.bin")).size;
  return { ...result.counts, int8Share: result.int8Share, returnedShare: result.returnedShare, bytes, error };
}

export const SAME = { pads: [1, 1, 1, 1] };

export const convolution = (outputs, inputs, side, attributes) => ({
  nodes: [{ op: "Conv", inputs: ["x", "w", "b"], outputs: ["y"], attributes }],
  weights: [weight("w", [outputs, inputs, side, side], 1, 0.05), weight("b", [outputs], 2)],
  shape: [inputs, 8, 16],
  other: [inputs, 23, 9],
});

/** The same graph, with these nodes from `x` to `before` ahead of it. */
export const after = (nodes, weights, graph) => ({
  ...graph,
  nodes: [
    ...nodes,
    ...graph.nodes.map((node) => ({ ...node, inputs: node.inputs.map((name) => name === "x" ? "before" : name) })),
  ],
  weights: [...weights, ...graph.weights],
});

export const doubled = (graph, attributes = {}) =>
  after([{ op: "Resize", inputs: ["x", "", "twice"], outputs: ["before"], attributes }], [
    { name: "twice", shape: [4], values: [1, 1, 2, 2] },
  ], graph);
