// A real runner that really fails for lack of GPU memory: SwiftShader makes no buffer of more than 1 GiB.

import assert from "node:assert/strict";
import { join } from "node:path";
import { documentOf, writeDocument } from "../../../pipelines/onnx/build.ts";
import { weightOf } from "../../../pipelines/onnx/document.ts";
import { difference, tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";
import { startEasel } from "../../support/process.ts";
import { NEEDS_SWIFTSHADER, SWIFTSHADER } from "../../support/swiftshader.ts";

/** Gives its sample back, after copying it until each pass of an 8 × 8 latent takes `bytes`. */
function greedyUnet(bytes) {
  const latent = [undefined, 4, undefined, undefined];
  const document = documentOf({
    nodes: [
      { op: "Tile", inputs: ["sample", "repeats"], outputs: ["copies"] },
      { op: "Slice", inputs: ["copies", "zero", "four", "one"], outputs: ["out_sample"] },
    ],
    inputs: [
      { name: "sample", shape: latent },
      { name: "timestep", shape: [undefined] },
      { name: "encoder_hidden_states", shape: [undefined, undefined, undefined] },
    ],
    outputs: [{ name: "out_sample", shape: latent }],
  });
  for (const [name, list] of Object.entries({ repeats: [1, bytes / 1024, 1, 1], zero: [0], four: [4], one: [1] })) {
    document.weights.set(name, weightOf(BigInt64Array.from(list, BigInt)));
  }
  return writeDocument(document);
}

Deno.test("out of memory on WebGPU", NEEDS_SWIFTSHADER, async (t) => {
  using folder = tempFolder();
  for (const [name, bytes] of [["greedy", 520 * 2 ** 20], ["insatiable", 2 ** 31]]) {
    const model = writeModel(join(folder.path, "models", name), "diffusers-2022", { vae_decoder: "decoder-tiny" });
    writeFile(join(model, "unet/model.onnx"), greedyUnet(bytes));
  }
  await using easel = await startEasel(folder.path, { env: SWIFTSHADER, args: ["--vram-gb", "2.9"] });
  async function generate(fields) {
    const { id } = await easel.json("/txt2img", {
      width: 64,
      height: 64,
      steps: 1,
      scheduler: "euler",
      spacing: "trailing",
      seed: 1,
      precision: "fp32",
      platform: "webgpu",
      ...fields,
    });
    const png = await easel.picture(id);
    return { png, ...await easel.json(`/jobs/${id}`) };
  }
  const runners = () => easel.output().match(/^Runner \d+ started/gm).length;

  await t.step("the job steps down on the GPU, says so, and remembers", async () => {
    const first = await generate({ model: "greedy" });
    assert.deepEqual([first.status, first.platform, first.notes, runners()], ["done", "webgpu", [
      "WebGPU ran out of memory in the UNet, so the job started again one pass at a time",
    ], 2]);
    const second = await generate({ model: "greedy" });
    assert.deepEqual([second.notes, runners()], [[
      "Ran one pass at a time, as the GPU lately ran out of memory in such a job",
    ], 2]);
    assert.ok(await difference(second.png, (await generate({ model: "greedy", platform: "cpu" })).png) < 0.05);
  });

  await t.step("past the last step it fails with the cause", async () => {
    const { status, error, notes } = await generate({ model: "insatiable" });
    assert.deepEqual([status, error], [
      "failed",
      "WebGPU ran out of memory in the UNet: choose a smaller size or a smaller model",
    ]);
    assert.match(notes.at(-1), /started again in the smallest slices and tiles/);
  });
});
