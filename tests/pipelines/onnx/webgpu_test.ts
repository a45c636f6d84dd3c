// The GPU code path without a GPU.

import assert from "node:assert/strict";
import { join } from "node:path";
import { caseNamed, writeCase } from "../../support/checkpoints.ts";
import { difference, family, referencePicture, tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";
import { imitatedGpu } from "../../support/gpu.ts";
import { unetOf } from "../../support/graphs.ts";
import { startEasel } from "../../support/process.ts";
import { NEEDS_SWIFTSHADER, SWIFTSHADER } from "../../support/swiftshader.ts";

Deno.test("WebGPU through SwiftShader", NEEDS_SWIFTSHADER, async (t) => {
  using folder = tempFolder();
  writeModel(join(folder.path, "models/toy"), "optimum-1.24");
  const partly = writeModel(join(folder.path, "models/partly"));
  writeFile(join(partly, "unet/model.onnx"), unetOf([{ op: "Hardmax", inputs: ["sample"], outputs: ["out_sample"] }]));
  await using easel = await startEasel(folder.path, { env: SWIFTSHADER });

  async function generate(fields) {
    const { id } = await easel.json("/txt2img", fields);
    const png = await easel.picture(id);
    const job = await easel.json(`/jobs/${id}`);
    assert.deepEqual([job.status, job.error, job.platform], ["done", null, fields.platform]);
    return { png, notes: job.notes };
  }

  await t.step("passes its probe and is offered", async () => {
    assert.match(await (await fetch(`${easel.url}/txt2img`)).text(), /<option value="webgpu"/);
  });

  await t.step("is named in the log, and Vulkan's own list adds its driver", async () => {
    assert.match(easel.output(), /^WebGPU: +SwiftShader Device/m);
    const { platforms } = await easel.json("/models");
    assert.match(platforms.find(({ id }) => id === "webgpu").adapters[0].driver, /SwiftShader/);
  });

  await t.step("gives diffusers' picture", async () => {
    const { png } = await generate({ model: "toy", platform: "webgpu", ...family("optimum-1.24").request });
    assert.ok(await difference(png, referencePicture("optimum-1.24")) < 0.5);
  });

  await t.step("keeps the prompt's keys and the deep features on the device for fast", async () => {
    const fields = { model: "toy", ...family("optimum-1.24").request, steps: 12, speed: "fast", precision: "fp32" };
    const { png, notes } = await generate({ ...fields, platform: "webgpu" });
    await using imitated = imitatedGpu("webgpu");
    writeModel(join(imitated.models, "toy"), "optimum-1.24");
    assert.ok(await difference(png, (await imitated.draw({ request: fields })).png) < 0.05);
    assert.deepEqual(notes, []);
  });

  await t.step("gives the CPU's picture with the starter's trained weights", async () => {
    const fields = { model: "starter", prompt: "mountains at sunset", seed: 1, steps: 3, width: 128, height: 128 };
    const [gpu, cpu] = [
      await generate({ ...fields, platform: "webgpu" }),
      await generate({ ...fields, platform: "cpu" }),
    ];
    const levels = await difference(gpu.png, cpu.png);
    console.log(`mean difference ${levels.toFixed(4)}`, gpu.notes);
    assert.ok(levels < 0.5);
  });

  await t.step("runs an fp16 checkpoint with a LoRA, though this GPU lacks half precision", async () => {
    const styled = caseNamed("lora-locon");
    writeCase(join(folder.path, "models"), styled);
    const { png } = await generate({ ...styled.request, platform: "webgpu" });
    assert.ok(await difference(png, styled.picture) < 0.5);
  });

  await t.step("changes that LoRA's strength in the same runner", async () => {
    const [styled, plain] = [caseNamed("lora-locon"), caseNamed("sd1")];
    const runners = () => easel.output().match(/Runner \d+ started/g).length;
    const before = runners();
    const at = async (strengths) => {
      const prompt = styled.request.prompt.replace(":0.8>", `:${strengths}>`);
      return (await generate({ ...styled.request, prompt, platform: "webgpu" })).png;
    };
    assert.ok(await difference(await at("0"), plain.picture) < 0.05);
    // The next prompt is then read alike, and only the UNet's strength differs.
    assert.ok(await difference(await at("0.8:-1"), styled.picture) > 1);
    assert.ok(await difference(await at("0.8"), styled.picture) < 0.05);
    assert.equal(runners(), before);
  });

  await t.step("upscales as the CPU does", async () => {
    const source = `data:image/png;base64,${referencePicture("optimum-1.24").toBase64()}`;
    const on = async (platform) => easel.picture((await easel.json("/upscale", { source, platform })).id);
    assert.ok(await difference(await on("webgpu"), await on("cpu")) < 0.05);
  });

  await t.step("says which operators fell back to the CPU", async () => {
    const { notes } = await generate({ model: "partly", platform: "webgpu", steps: 1, width: 64, height: 64 });
    assert.ok(notes.includes("Part of the UNet fell back from WebGPU to the CPU: Hardmax"), notes.join());
  });
});
