// The checker of kernels. Of the GPU platforms, only WebGPU can be asked whether it agrees.

import assert from "node:assert/strict";
import { join } from "node:path";
import { writeDocument } from "../../pipelines/onnx/build.ts";
import { RUNTIME_DOMAIN, TYPES, weightOf } from "../../pipelines/onnx/document.ts";
import { PLATFORM_IDS } from "../../pipelines/onnx/platforms.ts";
import { elementTypes, readList } from "../support/element-types.ts";
import { ROOT } from "../support/fixtures.ts";
import { missingKernels } from "../support/kernels.ts";
import { NEEDS_SWIFTSHADER, SWIFTSHADER } from "../support/swiftshader.ts";

const node = (op, inputs, output, attributes) => ({ op, inputs, outputs: [output], attributes });
const wholes = (...values) => weightOf(BigInt64Array.from(values, BigInt));

function graph(inputs, nodes, { opset = 17, weights = {} } = {}) {
  return {
    nodes,
    weights: new Map(Object.entries(weights)),
    inputs: Object.entries(inputs).map(([name, type]) => ({ name, type: TYPES[type] })),
    outputs: [{ name: nodes.at(-1).outputs[0] }],
    opsets: new Map([["", opset]]),
  };
}

/** One node, with an input of each of these types. */
function single(op, types, attributes, opset) {
  const inputs = Object.fromEntries(types.map((type, i) => [`x${i}`, type]));
  const own = node(op.replace("ms.", ""), Object.keys(inputs), "y", attributes);
  return graph(inputs, [op.startsWith("ms.") ? { ...own, domain: RUNTIME_DOMAIN } : own], { opset });
}

const [HALF, FLOAT] = ["float16", "float32"];
const GROUPS = { groups: 2, activation: 1 };

/** Each with the GPU platforms that lack it. */
const CASES = {
  "Conv": [single("Conv", [HALF, HALF]), []],
  "Conv at opset 22": [single("Conv", [HALF, HALF], {}, 22), ["directml"]],
  "Conv in float64": [single("Conv", ["float64", "float64"]), ["directml", "webgpu"]],
  "InstanceNormalization": [single("InstanceNormalization", [HALF, HALF, HALF]), []],
  "InstanceNormalization at opset 21": [single("InstanceNormalization", [HALF, HALF, HALF], {}, 21), []],
  "InstanceNormalization at 22": [single("InstanceNormalization", [HALF, HALF, HALF], {}, 22), ["cuda", "directml"]],
  "SpaceToDepth": [single("SpaceToDepth", [FLOAT], { blocksize: 2 }), ["webgpu"]],
  "Add in int32": [single("Add", ["int32", "int32"]), []],
  "Add in int64": [single("Add", ["int64", "int64"]), ["webgpu"]],
  "Cast to int64": [single("Cast", [FLOAT], { to: TYPES.int64 }), []],
  "Cast from int64": [single("Cast", ["int64"], { to: TYPES.float32 }), ["webgpu"]],
  "Cast to float64": [single("Cast", [FLOAT], { to: TYPES.float64 }), ["webgpu"]],
  "Gather by int64": [single("Gather", [HALF, "int64"]), []],
  "Concat of three": [single("Concat", [HALF, HALF, HALF], { axis: 0 }), []],
  "MultiHeadAttention": [single("ms.MultiHeadAttention", [HALF, HALF, HALF], { num_heads: 2 }), []],
  "NhwcConv": [single("ms.NhwcConv", [HALF, HALF]), ["webgpu"]],
  "GroupNorm": [single("ms.GroupNorm", [HALF, FLOAT, FLOAT], GROUPS), []],
  "GroupNorm with float16 scales": [single("ms.GroupNorm", [HALF, HALF, HALF], GROUPS), ["cuda"]],
  "SkipGroupNorm": [single("ms.SkipGroupNorm", [HALF, FLOAT, FLOAT, HALF], GROUPS), ["directml"]],
  "GroupQueryAttention in float32": [
    graph({ q: FLOAT, lengths: "int32", total: "int32" }, [{
      ...node("GroupQueryAttention", ["q", "", "", "", "", "lengths", "total"], "y", { num_heads: 2, kv_num_heads: 2 }),
      domain: RUNTIME_DOMAIN,
    }]),
    ["cuda"],
  ],
  "Gelu before it was standard": [single("Gelu", [FLOAT]), ["cuda", "directml", "webgpu"]],
  "Add of two types": [single("Add", [HALF, FLOAT]), ["cuda", "directml", "webgpu"]],
};

Deno.test("the kernel lists are those of the pinned runtime", () => {
  const { imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
  for (const name of [...PLATFORM_IDS, "signatures"]) {
    const release = `npm:onnxruntime-node@${readList(name).release}`;
    assert.equal(release, imports["onnxruntime-node"], `${name} is of another release: run python -m tools.kernels`);
  }
});

Deno.test("missingKernels knows which platforms lack a node", () => {
  for (const [name, [document, lacking]] of Object.entries(CASES)) {
    const found = ["cuda", "directml", "webgpu"].filter((platform) => missingKernels(document, platform).length > 0);
    assert.deepEqual(found, lacking, name);
  }
});

Deno.test("missingKernels names the node and what is lacking", () => {
  const lines = (name, platform) => missingKernels(CASES[name][0], platform);
  assert.deepEqual(lines("NhwcConv", "coreml"), ["com.microsoft.NhwcConv (y): no kernel"]);
  assert.deepEqual(lines("Conv at opset 22", "coreml"), []);
  assert.deepEqual(lines("Conv at opset 22", "directml"), ["Conv (y): no kernel for version 22"]);
  assert.deepEqual(lines("Conv", "cpu"), ["Conv (y): no kernel for T = float16"]);
  assert.deepEqual(lines("Add of two types", "cuda"), ["Add (y): x1 is float32, and must be float16"]);
  assert.deepEqual(lines("Gelu before it was standard", "cuda"), ["Gelu (y): no such operator in this opset"]);
  assert.deepEqual(missingKernels(graph({}, [node("Relu", ["x"], "y")]), "cuda"), [
    "Relu (y): the type of x is unknown",
  ]);
});

Deno.test("elementTypes follows ONNX's rules through a graph", () => {
  const document = graph({ x: HALF }, [
    node("Shape", ["x"], "shape"),
    node("ConstantOfShape", ["shape"], "zeros"),
    node("ConstantOfShape", ["shape"], "ones", { value: { tensor: wholes(1) } }),
    node("Constant", [], "two", { value_int: 2 }),
    node("Less", ["ones", "two"], "less"),
    node("Where", ["less", "x", "x"], "chosen"),
    node("Cast", ["chosen"], "cast", { to: TYPES.int32 }),
    node("Pow", ["x", "cast"], "power"),
    node("ArgMax", ["power"], "index"),
    { op: "Split", inputs: ["cast"], outputs: ["first", "second"] },
  ]);
  assert.deepEqual(Object.fromEntries(elementTypes(document)), {
    x: HALF,
    shape: "int64",
    zeros: FLOAT,
    ones: "int64",
    two: "int64",
    less: "bool",
    chosen: HALF,
    cast: "int32",
    power: HALF,
    index: "int64",
    first: "int32",
    second: "int32",
  });
});

Deno.test("missingKernels passes arithmetic on shapes, and no other", () => {
  const weights = { two: wholes(2), table: wholes(...Array(100).keys()) };
  const doubled = [node("Shape", ["x"], "shape"), node("Mul", ["shape", "two"], "doubled")];
  const lines = (...nodes) =>
    missingKernels(graph({ x: FLOAT, ids: "int64" }, [...doubled, ...nodes], { weights }), "webgpu");
  assert.deepEqual(lines(node("Expand", ["x", "doubled"], "y")), []);
  assert.deepEqual(lines(node("Mul", ["ids", "two"], "y")), ["Mul (y): no kernel for T = int64"]);
  assert.deepEqual(lines(node("Mul", ["table", "two"], "y")), ["Mul (y): no kernel for T = int64"]);
  assert.deepEqual(lines(node("ConstantOfShape", ["doubled"], "y")), ["ConstantOfShape (y): no kernel"]);
});

Deno.test("WebGPU itself takes just the nodes that missingKernels passes", NEEDS_SWIFTSHADER, async () => {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", join(ROOT, "tools/kernels/place.ts")],
    env: SWIFTSHADER,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const models = Object.values(CASES).map(([document]) => `${writeDocument(document).toBase64()}\n`);
  await new Blob(models).stream().pipeTo(child.stdin);
  const answers = new TextDecoder().decode((await child.output()).stdout).split("\n");
  Object.entries(CASES).forEach(([name, [document]], i) => {
    const placed = JSON.parse(answers[i]).operators?.includes(document.nodes[0].op) ?? false;
    assert.equal(missingKernels(document, "webgpu").length === 0, placed, `${name}: ${answers[i]}`);
  });
});
