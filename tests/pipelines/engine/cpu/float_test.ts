import assert from "node:assert/strict";
import { withInt8 } from "../../../../compat/pipelines/speed/int8.ts";
import { withWinograd } from "../../../../compat/pipelines/speed/winograd.ts";
import { resultOf } from "../../../../lib/generators.ts";
import { withDoubling } from "../../../../pipelines/engine/cpu/doubling.ts";
import { directForm, productForm } from "../../../../pipelines/engine/cpu/float-forms.ts";
import { fused } from "../../../../pipelines/engine/cpu/fuse.ts";
import { layersIn } from "../../../../pipelines/engine/cpu/layers.ts";
import { laidOut, lowered } from "../../../../pipelines/engine/cpu/lower.ts";
import { winogradForm } from "../../../../pipelines/engine/cpu/winograd.ts";
import { documentOf } from "../../../../pipelines/onnx/build.ts";
import { GraphProber } from "../../../../pipelines/onnx/graph-prober.ts";
import { exactHalves } from "../../../../pipelines/onnx/half-storage.ts";
import { runOnce } from "../../../../pipelines/onnx/run-once.ts";
import { segmentsOf } from "../../../../pipelines/onnx/segments.ts";
import { HalfArray } from "../../../../pipelines/weights/half.ts";
import { tempFolder } from "../../../support/fixtures.ts";
import {
  after,
  convolution,
  doubled,
  errorAgainstPlain,
  feedsFor,
  planOf,
  rewritten,
  SAME,
  weight,
} from "../../../support/small-graphs.ts";

/** With each layer in the form that `choose` gives, whatever this machine would find quickest. */
async function inForms(graph, choose) {
  using folder = tempFolder();
  using prober = new GraphProber(folder.path);
  const feeds = feedsFor([1, ...graph.shape]);
  const document = await fused(documentOf(planOf(graph)), feeds);
  const layers = await layersIn(document, async (asked) => (await prober.probeEach(lowered(asked, []), [feeds]))[0]);
  const choices = layers.map((layer) => ({ layer, ...choose(layer) }));
  const result = lowered(laidOut(document, choices), choices);
  const count = (wanted) => result.nodes.filter(({ op }) => op === wanted).length;
  return { count, error: await errorAgainstPlain(graph, (feeds) => runOnce(result, feeds)) };
}

Deno.test("each form of a convolution agrees with the runtime's own, at odd sizes and in a batch", async () => {
  for (const formOf of [directForm, productForm, winogradForm]) {
    for (const other of [[12, 23, 9], [12, 1, 1], [12, 4, 6]]) {
      const { error } = await inForms({ ...convolution(10, 12, 3, SAME), other }, (layer) => ({ form: formOf(layer) }));
      assert.ok(error < 2e-5, `${formOf.name} at ${other}: ${error}`);
    }
  }
  const strided = convolution(10, 12, 3, { pads: [0, 0, 1, 1], strides: [2, 2] });
  assert.ok((await inForms(strided, (layer) => ({ form: productForm(layer) }))).error < 1e-6);
});

Deno.test("an enlargement goes into the convolution after it, if it repeats pixels", async () => {
  const cases = [[{}, 0], [{ coordinate_transformation_mode: "asymmetric", nearest_mode: "floor" }, 0], [{
    mode: "linear",
  }, 1], [{ nearest_mode: "floor" }, 1]];
  for (const [attributes, left] of cases) {
    const graph = doubled(convolution(10, 12, 3, SAME), attributes);
    const { count, error } = await inForms(graph, (layer) => ({ form: withDoubling(layer, productForm) }));
    assert.deepEqual([count("Resize"), error < 1e-6], [left, true], JSON.stringify(attributes));
  }
});

/** An enlargement, and then a norm, SiLU and convolution beside a skip connection. `level` is the features' mean. */
function decoderBlock(level) {
  const list = (name, ...values) => ({
    op: "Constant",
    inputs: [],
    outputs: [name],
    attributes: { value_ints: values },
  });
  const node = (op, inputs, output, attributes) => ({ op, inputs, outputs: [output], attributes });
  const nodes = [
    node("Conv", ["x", "up", "level"], "large", SAME),
    list("grouped", 0, 4, -1),
    node("Reshape", ["large", "grouped"], "groups"),
    node("InstanceNormalization", ["groups", "ones", "zeros"], "normal"),
    node("Shape", ["large"], "shape"),
    node("Reshape", ["normal", "shape"], "picture"),
    node("Mul", ["picture", "gamma"], "scaled"),
    node("Add", ["scaled", "beta"], "shifted"),
    node("Sigmoid", ["shifted"], "gate"),
    node("Mul", ["shifted", "gate"], "active"),
    node("Conv", ["active", "w"], "change", SAME),
    node("Add", ["large", "change"], "sum"),
    node("Conv", ["sum", "out"], "y"),
  ];
  const filled = (name, count, value) => ({ name, shape: [count], values: Array(count).fill(value) });
  // The last layer's weights sum to nothing, so that the level does not hide an error.
  const weights = [
    ...[weight("up", [8, 4, 3, 3], 1, 0.2), weight("w", [8, 8, 3, 3], 2, 0.2)],
    ...[weight("gamma", [8, 1, 1], 3), weight("beta", [8, 1, 1], 4)],
    ...[filled("level", 8, level), filled("ones", 4, 1), filled("zeros", 4, 0)],
    { name: "out", shape: [1, 8, 1, 1], values: [1, -1, 2, -2, 1, -1, 3, -3] },
  ];
  return doubled({ nodes, weights, shape: [4, 8, 16], other: [4, 24, 5] });
}

Deno.test("a picture in bands is the same as whole, and a norm keeps its digits far from zero", async () => {
  for (const [level, bands, most] of [[0, 1, 1e-5], [0, 8, 1e-5], [50, 8, 5e-4]]) {
    const { count, error } = await inForms(decoderBlock(level), (layer) => (
      { form: layer.side === 3 && !layer.doubles ? winogradForm(layer) : withDoubling(layer, productForm), bands }
    ));
    assert.deepEqual([count("InstanceNormalization"), count("QuickGelu"), count("Split")], [
      0,
      bands,
      Number(bands > 1),
    ]);
    assert.ok(error < most, `${level}, ${bands}: ${error}`);
  }
});

Deno.test("a rectifier with a slope for each channel gives the same without its operator", async () => {
  const graph = after([{ op: "PRelu", inputs: ["x", "slopes"], outputs: ["before"] }], [
    weight("slopes", [16, 1, 1], 3),
  ], convolution(16, 16, 3, SAME));
  const { Conv, error } = await rewritten(graph);
  assert.deepEqual([Conv, error < 1e-6], [3, true]);
});

Deno.test("every finite half is stored as itself, and nothing else is taken for one", () => {
  const bits = new Uint16Array(1 << 16).map((_, i) => i).filter((i) => (i & 0x7c00) !== 0x7c00);
  assert.deepEqual(exactHalves(new Float32Array(new HalfArray(bits.buffer))), bits);
  for (const value of [0.1, 65536, Infinity, NaN]) assert.equal(exactHalves(Float32Array.of(1, value)), undefined);
});

Deno.test("a wide matrix that came in half precision stays so, and gives float32's result", async () => {
  const full = weight("w", [768, 768], 1);
  const product = (values) => ({
    nodes: [{ op: "MatMul", inputs: ["x", "w"], outputs: ["y"] }],
    weights: [{ ...full, values }],
    shape: [3, 768],
    other: [5, 768],
  });
  const [half, single] = [await rewritten(product(new HalfArray(full.values))), await rewritten(product(full.values))];
  assert.deepEqual([half.bytes, single.bytes], [2 * 768 ** 2, 4 * 768 ** 2]);
  assert.ok(half.error < 1e-6 && single.error < 1e-6);
});

Deno.test("a graph's segments hand on what later ones read", () => {
  const segments = segmentsOf(documentOf(planOf(decoderBlock(0))), 2000);
  assert.deepEqual(segments.map(({ takes, gives }) => [takes, gives]), [
    [["x"], ["large", "active"]],
    [["active"], ["change"]],
    [["large", "change"], ["y"]],
  ]);
});

Deno.test("the released rewrites still run", async () => {
  using folder = tempFolder();
  using prober = new GraphProber(folder.path);
  const graph = { ...convolution(256, 256, 3, SAME), other: [256, 8, 8] };
  const [document, feeds] = [documentOf(planOf(graph)), feedsFor([1, ...graph.shape])];
  const results = [[await withWinograd(document, prober, feeds), 2e-5], [
    await resultOf(withInt8(document, prober, [feeds])),
    0.03,
  ]];
  for (const [result, most] of results) {
    assert.ok(result.nodes.every(({ op }) => op !== "Conv"));
    assert.ok(await errorAgainstPlain(graph, (feeds) => runOnce(result, feeds)) < most);
  }
});
