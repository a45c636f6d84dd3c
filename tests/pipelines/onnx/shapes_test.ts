import assert from "node:assert/strict";
import { join } from "node:path";
import { documentOf } from "../../../pipelines/onnx/build.ts";
import { TYPES } from "../../../pipelines/onnx/document.ts";
import { GraphProber } from "../../../pipelines/onnx/graph-prober.ts";
import { readDocument } from "../../../pipelines/onnx/read-document.ts";
import { noiseFor } from "../../../pipelines/onnx/run-once.ts";
import { withFixedSizes } from "../../../pipelines/onnx/shapes/fix.ts";
import { footprintOf } from "../../../pipelines/onnx/shapes/footprint.ts";
import { factsAsDeclared, inferShapes } from "../../../pipelines/onnx/shapes/infer.ts";
import { REFERENCE, ROOT, tempFolder } from "../../support/fixtures.ts";

const part = (name) => join(REFERENCE, "parts", name, "model.onnx");
const starter = (name) => join(ROOT, "pipelines/models/starter", name, "model.onnx");
const UNET = { sample: [2, 4, 8, 24], timestep: [2], encoder_hidden_states: [2, 154] };

for (
  const [path, sizes] of [
    [part("unet-int64"), UNET],
    [part("unet-scalar-split"), UNET],
    [part("decoder"), { latent_sample: [1, 4, 8, 24] }],
    [part("encoder-parameters"), { sample: [1, 3, 64, 128] }],
    [part("text-int32"), { input_ids: [1, 77] }],
    [starter("vae_encoder"), { sample: [1, 3, 64, 128] }],
    [part("decoder-tiny"), { latent_sample: [1, 4, 5, 7] }],
  ]
) {
  Deno.test(`${path.split(/[\\/]/).at(-2)}: each value has the type, shape and sizes that the runtime gives it`, async () => {
    using folder = tempFolder();
    using prober = new GraphProber(folder.path);
    const document = await readDocument(path);
    const keys = document.nodes.find(({ op, inputs }) => op === "MatMul" && inputs[0] === "encoder_hidden_states");
    const inputs = document.inputs.map((input) => {
      const text = input.name === "encoder_hidden_states" ? [document.weights.get(keys.inputs[1]).shape[0]] : [];
      return { ...input, shape: input.shape.length ? [...sizes[input.name], ...text] : [] };
    });
    const facts = inferShapes(document, Object.fromEntries(inputs.map(({ name, shape }) => [name, shape])));
    const [names, feeds] = [document.nodes.flatMap(({ outputs }) => outputs), noiseFor(inputs, 0.5)];
    const actual = await prober.probe(document, names, feeds);
    for (const name of names) {
      const [{ type, shape, values }, { dims, data }] = [facts.get(name), actual[name]];
      assert.deepEqual([type, shape], [TYPES[actual[name].type], dims], name);
      const small = (numbers) => Array.from(numbers, (number) => Math.min(Math.max(Number(number), -1e15), 1e15));
      if (values && type !== TYPES.float16) assert.deepEqual(small(values), small(data), name);
    }

    const fixed = withFixedSizes(document, facts);
    const [{ name }] = document.outputs;
    assert.ok(!fixed.nodes.some(({ op }) => op === "Shape"));
    assert.deepEqual((await prober.probe(fixed, [name], feeds))[name].data, actual[name].data);
  });
}

const graphOf = (nodes, weights) =>
  documentOf({ nodes, weights, inputs: [{ name: "x", shape: [100] }], outputs: [{ name: "y" }] });

Deno.test("an operator that Easel does not know is named, and never guessed at", () => {
  assert.throws(() => factsAsDeclared(graphOf([{ op: "NonZero", inputs: ["x"], outputs: ["y"] }])), /NonZero/);
});

Deno.test("a footprint counts each buffer from its first use to its last, and a view not at all", () => {
  const document = graphOf([
    { op: "Concat", inputs: ["x", "w"], outputs: ["long"], attributes: { axis: 0 } },
    { op: "Identity", inputs: ["long"], outputs: ["view"] },
    { op: "Relu", inputs: ["view"], outputs: ["other"] },
    { op: "ReduceSum", inputs: ["other"], outputs: ["sum"] },
    { op: "Add", inputs: ["x", "sum"], outputs: ["y"] },
  ], [{ name: "w", shape: [200], values: Array(200).fill(0) }]);
  // At the Relu, x and two of 300 values are live. No later value has that size, so their buffers lie idle.
  assert.deepEqual(footprintOf(document, factsAsDeclared(document)), {
    weights: 800,
    live: 2800,
    pooled: 2800 + 4 + 400,
  });
});
