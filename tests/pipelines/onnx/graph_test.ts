import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { buildModel } from "../../../pipelines/onnx/build.ts";
import { readGraph } from "../../../pipelines/onnx/graph.ts";
import { REFERENCE, tempFolder } from "../../support/fixtures.ts";

const SPLIT = join(REFERENCE, "parts/unet-scalar-split");

Deno.test("readGraph finds the inputs, weights and external files that PyTorch and onnx wrote", async () => {
  const graph = await readGraph(join(SPLIT, "model.onnx"));
  assert.deepEqual(graph.inputs, [
    { name: "sample", shape: [undefined, undefined, undefined, undefined] },
    { name: "timestep", shape: [] },
    { name: "encoder_hidden_states", shape: [undefined, undefined, 16] },
  ]);
  assert.deepEqual(graph.weights.get("model.conv_in.weight"), [8, 4, 3, 3]);
  const files = ["model.onnx_data", "model.onnx_data_1"];
  assert.deepEqual(graph.externalFiles, new Map(files.map((file) => [file, Deno.statSync(join(SPLIT, file)).size])));
});

Deno.test("readGraph steps over large weights", async () => {
  using folder = tempFolder();
  const path = join(folder.path, "model.onnx");
  const value = { name: "y", shape: [500, 500] };
  const weights = ["a", "b"].map((name) => ({ name, shape: value.shape, values: new Float32Array(250_000) }));
  const nodes = [{ op: "Add", inputs: ["a", "b"], outputs: ["y"] }];
  Deno.writeFileSync(path, buildModel({ nodes, inputs: [{ ...value, name: "a" }], outputs: [value], weights }));
  assert.deepEqual(await readGraph(path), {
    ...{ nodes, inputs: [], outputs: [value], externalFiles: new Map(), weightBytes: new Map([[1, 2e6]]) },
    weights: new Map([["a", value.shape], ["b", value.shape]]),
  });
});

Deno.test("readGraph refuses a file cut off anywhere in its graph, and never hangs on a damaged one", async () => {
  using folder = tempFolder();
  const path = join(folder.path, "model.onnx");
  const whole = Deno.readFileSync(join(REFERENCE, "parts/decoder-tiny/model.onnx"));
  const damage = fc.asyncProperty(
    fc.nat(whole.length - 20),
    fc.uint8Array({ minLength: 1, maxLength: 12 }),
    async (at, noise) => {
      Deno.writeFileSync(path, whole.subarray(0, at));
      await assert.rejects(readGraph(path));
      const damaged = whole.slice();
      damaged.set(noise, at);
      Deno.writeFileSync(path, damaged);
      await readGraph(path).then(
        (graph) => assert.ok(graph.outputs.length),
        (error) => assert.ok(error instanceof RangeError, error),
      );
    },
  );
  await fc.assert(damage, { seed: 1, numRuns: 300 });
});
