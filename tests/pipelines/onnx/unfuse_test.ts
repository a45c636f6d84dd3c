import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { loadModel } from "../../../compat/pipelines/models/load.ts";
import { loadPrepared } from "../../../compat/pipelines/speed/load.ts";
import { resultOf } from "../../../lib/generators.ts";
import { describeModel } from "../../../pipelines/families/list.ts";
import { ModelFolder } from "../../../pipelines/folders/model-folder.ts";
import { img2img } from "../../../pipelines/img2img.ts";
import { writeDocument } from "../../../pipelines/onnx/build.ts";
import { producers, typeName } from "../../../pipelines/onnx/document.ts";
import { readGraph } from "../../../pipelines/onnx/graph.ts";
import { GraphProber } from "../../../pipelines/onnx/graph-prober.ts";
import { readDocument } from "../../../pipelines/onnx/read-document.ts";
import { ort } from "../../../pipelines/onnx/runtime.ts";
import { isFused, unfused } from "../../../pipelines/onnx/unfuse/unfuse.ts";
import { defaultParams, defaultsFor } from "../../../pipelines/request/params.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import { difference, REFERENCE, reference, ROOT, tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";
import { decoded, edit } from "../../support/pictures.ts";
import { load, outcome } from "../../support/recipes.ts";

const fixture = (...path) => join(ROOT, "tests/fixtures/fused", ...path);
const json = (file) => JSON.parse(Deno.readTextFileSync(fixture(file)));
const FAMILIES = ["olive", "amuse", "cuda-float32"];
const PARTS = ["text_encoder", "unet", "vae_decoder"];
const partOf = (family, part) => readDocument(fixture(family, part, "model.onnx"));
const nodesOf = ({ nodes }, wanted) => nodes.filter(({ op }) => op === wanted);

function writeFused(folder, family) {
  cpSync(fixture(family), folder, { recursive: true });
  cpSync(join(REFERENCE, "parts/tokenizer"), join(folder, "tokenizer"), { recursive: true });
  return folder;
}

const fusedModel = async (folder, family) => describeModel("toy", await ModelFolder.open(writeFused(folder, family)));
const loraFor = (family) => ({
  loras: [{ path: fixture(`${family}.safetensors`), signature: family, strengths: [0.8, 0.8] }],
});
const picture = (name) => Deno.readFileSync(fixture(`${name}.png`));

async function distance(loaded, name, fields = {}) {
  const { pngs } = await outcome(
    txt2img(loaded, { ...defaultParams(loaded.model), ...json("request.json"), ...fields }),
  );
  const levels = await difference(pngs[0], picture(name));
  console.log(`${name}: mean difference ${levels.toFixed(4)}`);
  return levels;
}

function assertSpelledOut({ nodes }) {
  for (const { op, domain, inputs } of nodes.filter(({ domain }) => domain)) {
    assert.ok(
      /^(Quick|Fast)?Gelu$/.test(op) && inputs.length === 1 || op === "MultiHeadAttention" && inputs.length === 3,
      `${domain}.${op}`,
    );
  }
}

for (const [name, values] of Object.entries(json("operators/values.json"))) {
  Deno.test(`unfused, ${name} gives torch's values at opsets 11 and 21`, async () => {
    using folder = tempFolder();
    const [original, path] = [
      await readDocument(fixture("operators", `${name}.onnx`)),
      join(folder.path, "model.onnx"),
    ];
    const feeds = original.inputs.map((
      { name, type, shape },
    ) => [name, new ort.Tensor(typeName(type), values[name], shape)]);
    for (const opset of [11, 21]) {
      const document = unfused({ ...original, opsets: new Map([["", opset]]) });
      assertSpelledOut(document);
      writeFile(path, writeDocument(document));
      const results = await GraphProber.runFile(path, Object.fromEntries(feeds));
      for (const { name, shape } of original.outputs) {
        assert.deepEqual(results[name].dims, shape);
        assert.ok(values[name].every((value, i) => Math.abs(value - results[name].data[i]) < 1e-5), name);
      }
    }
  });
}

Deno.test("transposes cancel past the operators that the runtime has moved them over", async () => {
  const document = unfused(await readDocument(fixture("operators/transposes-moved-by-the-runtime.onnx")));
  const producer = producers(document);
  assert.deepEqual(nodesOf(document, "Concat").map(({ attributes }) => attributes.axis), [1]);
  // The one that is left turns a constant.
  assert.deepEqual(nodesOf(document, "Transpose").map(({ inputs }) => producer.get(inputs[0]).op), ["Expand"]);
});

Deno.test("only a graph that the CPU cannot run counts as fused, and a plain one is left alone", async () => {
  const fused = async (path) => isFused((await readGraph(join(path, "model.onnx"))).nodes);
  for (const family of FAMILIES) {
    assert.deepEqual(await Promise.all(PARTS.map((part) => fused(fixture(family, part)))), [false, true, true]);
  }
  assert.ok(await fused(join(REFERENCE, "parts/unet-packed")));
  assert.ok(!await fused(join(REFERENCE, "parts/unet-fp16")));
  const plain = await readDocument(join(REFERENCE, "parts/unet-fp16/model.onnx"));
  assert.equal(unfused(plain), plain);
});

Deno.test("attention with a padding mask stays with the runtime", async () => {
  const document = await readDocument(fixture("operators/scaled-and-masked-attention.onnx"));
  for (const { inputs } of document.nodes) inputs[3] = "padding";
  assert.equal(unfused(document), document);
});

for (const family of FAMILIES) {
  Deno.test(`unfused, ${family} has every named bias behind its own layer, and no weight has been read`, async () => {
    for (const part of PARTS) {
      const original = await partOf(family, part);
      for (const weight of original.weights.values()) weight.read = () => assert.fail("A weight was read");
      const document = unfused(original);
      assertSpelledOut(document);
      assert.equal(unfused(document), document);
      const producer = producers(document);
      const isProduct = (node) => node?.op === "MatMul" && document.weights.has(node.inputs[1]);
      const biases = [...original.weights.keys()].filter((name) => name.endsWith(".bias") && !name.includes("norm"));
      assert.ok(biases.length >= 6);
      for (const bias of biases) {
        const { op, inputs } = document.nodes.find(({ inputs }) => inputs.includes(bias));
        const followsLayer = op === "Add" && inputs.some((name) => isProduct(producer.get(name)));
        assert.ok(followsLayer || /^(Conv|Gemm)$/.test(op) && document.weights.has(inputs[1]), bias);
      }
      for (const { inputs } of nodesOf(document, "MultiHeadAttention")) {
        const layers = inputs.map((name) => producer.get(name))
          .map((node) => node.op === "Add" ? producer.get(node.inputs[0]) : node);
        assert.ok(layers.every(isProduct) && new Set(layers).size === 3);
      }
    }
  });

  Deno.test(`unfused, ${family} transposes no more pictures than a plain export`, async () => {
    const unet = unfused(await partOf(family, "unet"));
    const producer = producers(unet);
    // Into and out of each of the two transformers. A time embedding is one pixel, and costs nothing to turn.
    assert.equal(
      nodesOf(unet, "Transpose").filter(({ inputs }) => producer.get(inputs[0]).op !== "Unsqueeze").length,
      4,
    );
    const decoder = await readDocument(join(REFERENCE, "parts/decoder/model.onnx"));
    const count = nodesOf(unfused(await partOf(family, "vae_decoder")), "Transpose").length;
    assert.ok(count <= nodesOf(decoder, "Transpose").length);
  });

  Deno.test(`${family} runs on the CPU and gives diffusers' picture, with a LoRA and without`, async () => {
    using folder = tempFolder();
    const model = await fusedModel(folder.path, family);
    const most = family.endsWith("float32") ? 0.02 : 0.5;
    assert.ok(await distance(await loadModel(model, "cpu"), family) < most);
    assert.ok(await distance(await loadModel(model, "cpu", loraFor(family)), `${family}-lora`) < most);
    assert.ok(await difference(picture(family), picture(`${family}-lora`)) > 5);
  });
}

for (const family of ["olive", "amuse"]) {
  Deno.test(`unfused and left in half precision, as for a GPU, ${family} gives diffusers' picture`, async () => {
    using folder = tempFolder();
    writeFused(folder.path, family);
    for (const part of PARTS) {
      writeFile(join(folder.path, part, "model.onnx"), writeDocument(unfused(await partOf(family, part))));
    }
    assert.ok(await distance(await load(folder.path), family) < 0.5);
  });
}

for (const [family, speed, hasLora] of [["olive", "exact"], ["cuda-float32", "exact", true], ["amuse", "fast"]]) {
  Deno.test(`${family} is prepared for ${speed} with no fall-back, and gives diffusers' picture`, async () => {
    using folder = tempFolder();
    const model = await fusedModel(join(folder.path, "toy"), family);
    const cache = { folder: join(folder.path, "cache"), maxBytes: 1e9 };
    const loaded = await resultOf(loadPrepared(model, speed === "fast", cache, hasLora && loraFor(family)));
    assert.deepEqual(loaded.notes, []);
    assert.ok(await distance(loaded, hasLora ? `${family}-lora` : family, { speed }) < 0.5);
  });
}

Deno.test("a fused text encoder can be read a layer early", async () => {
  using folder = tempFolder();
  const loaded = await loadModel(await fusedModel(folder.path, "amuse"), "cpu", { steered: true });
  assert.ok(await distance(loaded, "amuse-clip-skip", { clipSkip: 2 }) < 0.5);
  assert.ok(await difference(picture("amuse"), picture("amuse-clip-skip")) > 2);
});

Deno.test("a fused encoder that draws noise reads a picture as diffusers does", async () => {
  using folder = tempFolder();
  cpSync(fixture("amuse/vae_encoder"), join(writeModel(folder.path), "vae_encoder"), { recursive: true });
  const loaded = await load(folder.path);
  Object.assign(loaded.model.defaults, { width: 128, height: 128 });
  const { name, request } = reference("edits").find(({ name }) => name === "img2img-random");
  const params = { ...defaultsFor("img2img", loaded.model), ...request };
  const { pngs } = await outcome(img2img(loaded, params, await decoded(edit("source"))));
  assert.ok(await difference(pngs[0], edit(name)) < 0.5);
});
