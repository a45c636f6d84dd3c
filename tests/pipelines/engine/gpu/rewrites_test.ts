import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Survey, withFusions } from "../../../../pipelines/engine/rewrites/fusion.ts";
import { halved } from "../../../../pipelines/engine/rewrites/half.ts";
import { fusionsIn } from "../../../../pipelines/engine/rewrites/patterns.ts";
import { withAttentionAs } from "../../../../pipelines/engine/rewrites/slicing.ts";
import { withoutDoubles } from "../../../../pipelines/engine/rewrites/tidy.ts";
import { weightOfNumbers } from "../../../../pipelines/onnx/weights.ts";
import { documentOf } from "../../../../pipelines/onnx/build.ts";
import { TYPES } from "../../../../pipelines/onnx/document.ts";
import { noiseFor, quickNoise, runOnce } from "../../../../pipelines/onnx/run-once.ts";
import { factsAsDeclared } from "../../../../pipelines/onnx/shapes/infer.ts";
import { relativeError } from "../../../../pipelines/onnx/tensors.ts";

const node = (to, op, inputs, attributes, domain) => ({ op, inputs, outputs: [to], attributes, domain });
const number = (name, value) => ({ name, shape: [], values: [value] });
const noise = (name, ...shape) => ({ name, shape, values: quickNoise(shape.reduce((a, b) => a * b), name.length) });
const graphOf = (inputs, nodes, weights) =>
  documentOf({
    nodes,
    weights,
    inputs: Object.entries(inputs).map(([name, shape]) => ({ name, shape })),
    outputs: [{ name: "y" }],
  });

Deno.test("attention in any number of slices is the runtime's own attention", () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 8, max: 50 }),
      fc.integer({ min: 1, max: 8 }),
      fc.boolean(),
      async (queries, slices, fused) => {
        const whole = node("y", "MultiHeadAttention", ["q", "k", "v"], { num_heads: 3 }, "com.microsoft");
        const document = graphOf({ q: [2, queries, 12], k: [2, 7, 12], v: [2, 7, 12] }, [whole]);
        const sliced = withAttentionAs(document, factsAsDeclared(document), new Map([[whole, { fused, slices }]]));
        const feeds = noiseFor(document.inputs);
        assert.equal(sliced.nodes.filter(({ op }) => op === (fused ? whole.op : "Softmax")).length, slices);
        assert.ok(relativeError(await runOnce(sliced, feeds), await runOnce(document, feeds)) < 1e-5);
      },
    ),
    { seed: 16, numRuns: 25 },
  ));

async function opsAfterFusing(document) {
  const survey = new Survey(document, factsAsDeclared(document));
  return (await withFusions(survey, fusionsIn(survey))).nodes.map(({ op }) => op);
}

Deno.test("a layer norm that is spelled out is fused, and one over another axis is left", async () => {
  const over = (axis) =>
    graphOf({ x: [1, 8, 8] }, [
      node("mean", "ReduceMean", ["x"], { axes: [axis] }),
      node("centred", "Sub", ["x", "mean"]),
      node("squares", "Pow", ["centred", "two"]),
      node("variance", "ReduceMean", ["squares"], { axes: [axis] }),
      node("sum", "Add", ["variance", "epsilon"]),
      node("deviation", "Sqrt", ["sum"]),
      node("normal", "Div", ["centred", "deviation"]),
      node("scaled", "Mul", ["normal", "gamma"]),
      node("y", "Add", ["scaled", "beta"]),
    ], [number("two", 2), number("epsilon", 1e-5), noise("gamma", 8), noise("beta", 8)]);
  assert.deepEqual(await opsAfterFusing(over(-1)), ["LayerNormalization"]);
  assert.equal((await opsAfterFusing(over(1))).length, 9);
});

Deno.test("a detour through float64 is made in float32", () => {
  const document = graphOf({ x: [4] }, [
    node("double", "Cast", ["x"], { to: TYPES.float64 }),
    node("squares", "Pow", ["double", "two"]),
    node("y", "Cast", ["squares"], { to: TYPES.float32 }),
  ]);
  document.weights.set("two", weightOfNumbers([2], TYPES.float64, []));
  const facts = factsAsDeclared(withoutDoubles(document));
  assert.deepEqual([new Set([...facts.values()].map(({ type }) => type)), facts.get("two").values], [
    new Set([TYPES.float32]),
    [2],
  ]);
});

Deno.test("a gate whose halves are the other way round is not taken for GEGLU", async () => {
  const gated = (halves) =>
    graphOf({ x: [1, 5, 8] }, [
      node("wide", "Add", ["x", "bias"]),
      { op: "Split", inputs: ["wide"], outputs: halves, attributes: { axis: -1 } },
      node("open", "Gelu", ["gate"], {}, "com.microsoft"),
      node("gated", "Mul", ["value", "open"]),
      node("y", "MatMul", ["gated", "matrix"]),
    ], [noise("bias", 8), noise("matrix", 4, 4)]);
  assert.deepEqual(await opsAfterFusing(gated(["value", "gate"])), ["BiasSplitGelu", "MatMul"]);
  assert.ok(!(await opsAfterFusing(gated(["gate", "value"]))).includes("BiasSplitGelu"));
});

Deno.test("half precision begins at the first layer, after a timestep's angles", () => {
  const document = graphOf({ time: [1, 1] }, [
    node("angles", "Mul", ["time", "rates"]),
    node("waves", "Sin", ["angles"]),
    node("hidden", "MatMul", ["waves", "matrix"]),
    node("y", "Relu", ["hidden"]),
  ], [noise("rates", 4), noise("matrix", 4, 4)]);
  const half = halved(document, factsAsDeclared(document));
  const facts = factsAsDeclared(half);
  const [wide, narrow] = [TYPES.float32, TYPES.float16];
  assert.deepEqual(half.nodes.map(({ op, outputs: [name] }) => [op, facts.get(name).type]), [
    ["Mul", wide],
    ["Sin", wide],
    ["Cast", narrow],
    ["MatMul", narrow],
    ["Relu", narrow],
    ["Cast", wide],
  ]);
});
