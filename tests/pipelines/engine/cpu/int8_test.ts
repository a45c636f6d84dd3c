import assert from "node:assert/strict";
import { rounded } from "../../../../pipelines/engine/cpu/quantise.ts";
import { after, convolution, doubled, normals, rewritten, SAME, weight } from "../../../support/small-graphs.ts";

const INT8 = { int8: true };
const product = (inputs, outputs) => ({
  nodes: [{ op: "MatMul", inputs: ["x", "w"], outputs: ["y"] }],
  weights: [weight("w", [inputs, outputs], 1)],
  shape: [9, inputs],
  other: [9, inputs],
});
const amplified = (gain, graph) =>
  after([{ op: "Mul", inputs: ["x", "gain"], outputs: ["before"] }], [{ name: "gain", ...gain }], graph);

Deno.test("convolutions in 8 bits stay close to float, at another size and batch", async () => {
  const graphs = [
    convolution(48, 64, 1, {}),
    convolution(48, 40, 3, SAME),
    convolution(48, 33, 3, { ...SAME, auto_pad: "NOTSET" }),
    convolution(48, 64, 3, { pads: [0, 0, 1, 1], strides: [2, 2] }),
    doubled(convolution(48, 64, 3, SAME)),
  ];
  for (const graph of graphs) {
    const result = await rewritten(graph, INT8);
    assert.ok(result.int8Share === 1 && result.Conv === 0 && result.error < 0.025, JSON.stringify(result));
  }
  assert.equal((await rewritten(convolution(64, 64, 3, { dilations: [2, 2] }), INT8)).Conv, 1);
});

Deno.test("a matrix that is stored turned is quantised too", async () => {
  const nodes = [
    { op: "Transpose", inputs: ["w"], outputs: ["turned"], attributes: { perm: [1, 0] } },
    { op: "MatMul", inputs: ["x", "turned"], outputs: ["y"] },
  ];
  const { int8Share, error } = await rewritten({ ...product(48, 64), nodes, shape: [9, 64], other: [5, 64] }, INT8);
  assert.ok(int8Share === 1 && error < 0.025);
});

Deno.test("a loud channel and a loud or silent token cost the others few bits", async () => {
  const gains = Array.from({ length: 9 * 64 }, (_, i) => (i % 64 ? 1 : 12) * ([1000, 0][i >> 6] ?? 1));
  const graph = amplified({ shape: [9, 64], values: gains }, product(64, 64));
  graph.weights[1].values.fill(0, 0, 64);
  // Only the ordinary tokens are judged.
  graph.nodes[1].outputs = ["all"];
  graph.nodes.push({ op: "Mul", inputs: ["all", "judged"], outputs: ["y"] });
  graph.weights.push({ name: "judged", shape: [9, 1], values: [0, ...Array(8).fill(1)] });
  const { int8Share, error } = await rewritten(graph, INT8);
  assert.ok(int8Share === 1 && error < 0.025, `${error}`);
});

Deno.test("a layer that quantises badly stays in float", async () => {
  const graph = amplified({ shape: [64, 1, 1], values: [3000, ...Array(63).fill(1)] }, convolution(64, 64, 1, {}));
  // One loud channel, which the layer ignores, leaves no bits for the rest.
  graph.weights[1].values = graph.weights[1].values.map((value, i) => i % 64 ? value : 0);
  const { returnedShare, error } = await rewritten(graph, INT8);
  assert.ok(returnedShare === 1 && error < 1e-5);
});

Deno.test("when the whole is too far off, only the layer that does the harm returns to float", async () => {
  const [count, harmful] = [20, 7];
  const names = ["x", ...Array.from({ length: count }, (_, i) => i === count - 1 ? "y" : `sum${i}`)];
  const nodes = names.slice(1).flatMap((name, i) => [
    { op: "MatMul", inputs: [names[i], `w${i}`], outputs: [`change${i}`] },
    // Its own error is as small as the others', and a steep function after it magnifies that.
    { op: "Mul", inputs: [`change${i}`, i === harmful ? "steep" : "gentle"], outputs: [`angle${i}`] },
    { op: "Sin", inputs: [`angle${i}`], outputs: [`wave${i}`] },
    { op: "Add", inputs: [names[i], `wave${i}`], outputs: [name] },
  ]).map((node) => node.op === "MatMul" ? { ...node, inputs: ["x", node.inputs[1]] } : node);
  const weights = [
    ...names.slice(1).map((_, i) => weight(`w${i}`, [64, 64], i, 1 / 8)),
    ...Object.entries({ steep: 30, gentle: 0.2 }).map(([name, value]) => ({ name, shape: [], values: [value] })),
  ];
  const { int8Share, error } = await rewritten({ nodes, weights, shape: [32, 64], other: [20, 64] }, INT8);
  assert.deepEqual([int8Share, error < 0.02], [(count - 1) / count, true]);
});

Deno.test("an upscaler's layers pass bytes on, through rectifiers of any slope and through joins", async () => {
  const node = (op, inputs, output, attributes) => ({ op, inputs, outputs: [output], attributes });
  const nodes = [
    node("Conv", ["x", "w1", "b"], "first", SAME),
    node("PRelu", ["first", "slopes"], "a"),
    node("Conv", ["a", "w2"], "second", SAME),
    node("LeakyRelu", ["second"], "c", { alpha: { float: 0.2 } }),
    node("Concat", ["x", "a", "c"], "all", { axis: 1 }),
    node("Resize", ["all", "", "twice"], "large"),
    node("Conv", ["large", "w3", "b"], "y", SAME),
  ];
  const weights = [
    ...[32, 32, 96].map((inputs, i) => weight(`w${i + 1}`, [32, inputs, 3, 3], i, 0.05)),
    weight("b", [32], 4, 0.3),
    {
      name: "slopes",
      shape: [32, 1, 1],
      values: Array.from({ length: 32 }, (_, i) => [-1.5, -0.3, 0, 0.2, 1, 1.7][i % 6]),
    },
    { name: "twice", shape: [4], values: [1, 1, 2, 2] },
  ];
  const graph = { nodes, weights, shape: [32, 48, 48], other: [32, 13, 7] };
  const { QLinearConv, Conv, error } = await rewritten(graph, { int8: true, purpose: "enhancer", decibels: 20 });
  assert.deepEqual([QLinearConv, Conv], [5, 0]);
  assert.ok(error < 0.04, `${error}`);
  assert.equal((await rewritten(graph, { int8: true, purpose: "enhancer", decibels: 90 })).int8Share, 0);
});

Deno.test("an upscaler of opset 11 runs in 8 bits, and an older one is told why not", async () => {
  const graph = convolution(32, 32, 3, SAME);
  graph.nodes = [{ ...graph.nodes[0], outputs: ["sum"] }, { op: "LeakyRelu", inputs: ["sum"], outputs: ["y"] }];
  const task = { int8: true, purpose: "enhancer", decibels: 20 };
  for (const opset of [11, 18]) assert.equal((await rewritten({ ...graph, opset }, task)).QLinearConv, 2);
  await assert.rejects(rewritten({ ...graph, opset: 10 }, task), /opset, 10, is too old for 8 bits: export it with/);
});

Deno.test("a kernel's taps are rounded so that their sum is right, within the levels that the CPU allows", () => {
  const [inputs, outputs] = [50, 6];
  const values = normals(1, 9 * inputs * outputs);
  for (const levels of [63, 127]) {
    const [bytes, scales] = rounded(values, outputs, 9, levels);
    const errors = values.map((value, i) => bytes[i] - value / scales[i % outputs]);
    const sums = Array.from(
      { length: inputs * outputs },
      (_, pair) => errors.reduce((total, error, i) => i % (inputs * outputs) === pair ? total + error : total, 0),
    );
    assert.ok(Math.max(...sums.map(Math.abs)) < 0.501 && Math.max(...errors.map(Math.abs)) < 1);
    assert.equal(Math.max(...Array.from(bytes, Math.abs)), levels);
  }
});
