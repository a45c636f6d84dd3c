// Each platform's graphs: they give diffusers' pictures, and the platform has a kernel for every node.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { recognise } from "../../../../pipelines/enhance/architectures.ts";
import { documentOf } from "../../../../pipelines/onnx/build.ts";
import { TYPES } from "../../../../pipelines/onnx/document.ts";
import { readWeights } from "../../../../pipelines/weights/read.ts";
import { caseNamed, writeCase } from "../../../support/checkpoints.ts";
import { difference, family, REFERENCE, referencePicture, ROOT, writeModel } from "../../../support/fixtures.ts";
import { assertHasKernels, imitatedGpu, opsOf } from "../../../support/gpu.ts";
import { missingKernels } from "../../../support/kernels.ts";

const FUSED = ["MultiHeadAttention", "GroupNorm", "BiasSplitGelu"];
const unetOf = ({ loads }) => loads.findLast(({ staging }) => staging.inputs[0].name === "sample" && staging.inputs[1]);

for (
  const [platform, fused, names] of [
    ["cuda", [...FUSED, "NhwcConv"], ["sd1-inpaint", "lora-onnx-sdxl"]],
    ["directml", [...FUSED, "NhwcConv"], ["lora-locon", "onnx-sdxl-img2img"]],
    ["webgpu", FUSED, ["sdxl", "embedding-onnx"]],
    ["coreml", [], ["folder-sd1"]],
  ]
) {
  Deno.test(`${platform}: checkpoints and exports give diffusers' pictures, in fp32 and fp16`, async () => {
    await using gpu = imitatedGpu(platform);
    for (const entry of names.map(caseNamed)) {
      writeCase(gpu.models, entry);
      for (const [precision, most] of [["fp32", 0.02], ["fp16", 0.5]]) {
        const { png, loaded } = await gpu.draw({ ...entry, request: { ...entry.request, precision } });
        const levels = await difference(png, entry.picture);
        assert.ok(levels < most, `${entry.name} in ${precision}: ${levels}`);
        assert.deepEqual(loaded.notes, []);
        const ops = new Set(opsOf(unetOf(gpu)));
        assert.deepEqual([...FUSED, "NhwcConv"].filter((op) => ops.has(op)), fused);
        if (fused.length) assert.deepEqual(["InstanceNormalization", "Softmax", "Erf"].filter((op) => ops.has(op)), []);
        const large = unetOf(gpu).graphs.flatMap(({ document }) => [...document.weights.values()])
          .filter(({ shape }) => shape.length > 1 && shape.every((size) => size > 1));
        assert.deepEqual(
          new Set(large.map(({ type }) => type)),
          new Set([precision === "fp16" ? TYPES.float16 : TYPES.float32]),
        );
      }
    }
    assertHasKernels(gpu.loads, platform);
  });
}

Deno.test("a GPU that gets no optional kernel right, and lacks fp16, runs an fp16 export on standard operators", async () => {
  await using gpu = imitatedGpu("directml", { passes: ({ kernel, half }) => !kernel && !half });
  writeModel(join(gpu.models, "toy"), "diffusers-fp16");
  const { png, notes } = await gpu.draw({ request: { ...family("diffusers-fp16").request, model: "toy" } });
  assert.ok(await difference(png, referencePicture("diffusers-fp16")) < 0.5);
  const domains = gpu.loads.flatMap(({ graphs }) =>
    graphs.flatMap(({ document }) => document.nodes.map(({ domain }) => domain ?? ""))
  );
  assert.deepEqual([notes.map((note) => note.split(",")[0]), new Set(domains)], [
    ["This GPU failed a test of fp16"],
    new Set([""]),
  ]);
  assertHasKernels(gpu.loads, "directml");
});

for (const name of ["amuse", "cuda-float32", "olive"]) {
  Deno.test(`an export that was fused as ${name} is fused anew for WebGPU`, async () => {
    const fixture = (path) => join(ROOT, "tests/fixtures/fused", path);
    await using gpu = imitatedGpu("webgpu");
    cpSync(fixture(name), writeModel(join(gpu.models, "toy")), { recursive: true });
    const { png, notes } = await gpu.draw({
      request: { ...JSON.parse(Deno.readTextFileSync(fixture("request.json"))), model: "toy" },
    });
    assert.ok(await difference(png, Deno.readFileSync(fixture(`${name}.png`))) < 0.5);
    assert.deepEqual([notes, opsOf(unetOf(gpu)).includes("GroupNorm")], [[], true]);
    assertHasKernels(gpu.loads, "webgpu");
  });
}

Deno.test("the starter's trained weights give the CPU's picture in CUDA's form", async () => {
  await using gpu = imitatedGpu("cuda");
  const request = { model: "starter", prompt: "mountains at sunset", seed: 1, steps: 6, width: 128, height: 128 };
  const [{ png, notes }, cpu] = [
    await gpu.draw({ request }),
    await gpu.draw({ request }, { device: { platform: "cpu", unprepared: true } }),
  ];
  assert.ok(await difference(png, cpu.png) < 0.5);
  assert.deepEqual(notes, cpu.notes);
  assertHasKernels(gpu.loads, "cuda");
});

Deno.test("every platform has the operators of the upscalers that Easel builds", async () => {
  const files = [...Deno.readDirSync(join(REFERENCE, "upscalers"))].filter(({ name }) =>
    /^(rrdb|compact).*\.pth$/.test(name)
  );
  assert.ok(files.length >= 3);
  for (const { name } of files) {
    const document = documentOf(recognise(await readWeights(join(REFERENCE, "upscalers", name))).plan());
    for (const platform of ["cuda", "directml", "webgpu", "coreml"]) {
      assert.deepEqual(missingKernels(document, platform), [], name);
    }
  }
});
