// What is loaded onto a GPU and when, and what happens when the GPU fails.

import assert from "node:assert/strict";
import { join } from "node:path";
import { GPU } from "../../../../pipelines/engine/gpu/gpu.ts";
import { TEXT } from "../../../../pipelines/onnx/staged.ts";
import { difference, family, referencePicture, writeFile, writeModel } from "../../../support/fixtures.ts";
import { imitatedGpu, opsOf } from "../../../support/gpu.ts";
import { NAN_UNET, unetOf } from "../../../support/graphs.ts";

const NAME = "diffusers-2022";
const EULER = { scheduler: "euler", steps: 20 };
const isUnet = ({ staging }) => staging.output === "out_sample";
const sizesOf = ({ graphs }, name) =>
  graphs.flatMap(({ document }) => document.inputs).find((input) => input.name === name).shape;

function toyOn(platform, { precision = "fp32", ...options } = {}) {
  const gpu = imitatedGpu(platform, options);
  const folder = writeModel(join(gpu.models, "toy"), NAME, { vae_encoder: "encoder-random" });
  const draw = (fields, more) =>
    gpu.draw({ request: { ...family(NAME).request, model: "toy", precision, ...fields } }, more);
  const onCpu = async (fields) => (await draw(fields, { device: { platform: "cpu" } })).png;
  return { ...gpu, draw, edit: gpu.draw, onCpu, folder, unets: () => gpu.loads.filter(isUnet) };
}

Deno.test("DirectML gets fixed sizes, and loads again only for others; CUDA loads once", async () => {
  for (const platform of ["directml", "cuda"]) {
    await using gpu = toyOn(platform);
    for (const fields of [{}, { seed: 2, prompt: "another" }, { width: 128 }, { width: 128, cfg: 1 }]) {
      await gpu.draw({ width: 64, height: 64, steps: 2, ...fields });
    }
    const sizes = gpu.unets().map((fitting) => sizesOf(fitting, "sample"));
    if (platform === "cuda") assert.deepEqual(sizes.map((shape) => shape[3]), [undefined]);
    else assert.deepEqual(sizes, [[2, 4, 8, 8], [2, 4, 8, 16], [1, 4, 8, 16]]);
    assert.equal(gpu.loads.flatMap(opsOf).includes("Shape"), platform === "cuda");
  }
});

Deno.test("prompts of changing length do not make DirectML load at each step", async () => {
  await using gpu = toyOn("directml");
  const fields = { prompt: `[a fox|${"red fox ".repeat(50)}] AND a box`, steps: 6 };
  const { png } = await gpu.draw(fields);
  assert.deepEqual(gpu.unets().map((fitting) => sizesOf(fitting, TEXT)[1]), [77, undefined]);
  assert.ok(await difference(png, await gpu.onCpu(fields)) < 0.02);
});

Deno.test("a long prompt and a short negative are one batch of one fixed size, and give the CPU's picture", async () => {
  await using gpu = toyOn("directml");
  const fields = { prompt: "red fox ".repeat(50), negativePrompt: "a box" };
  const { png } = await gpu.draw(fields);
  assert.deepEqual(gpu.unets().map((fitting) => sizesOf(fitting, TEXT).slice(0, 2)), [[2, 4 * 77]]);
  assert.ok(await difference(png, await gpu.onCpu(fields)) < 0.02);
});

Deno.test("an error in a trial counts for one runner, and a reset of the GPU for the next too", async () => {
  let [failing, fault] = ["MultiHeadAttention", "887A0006 The GPU will not respond to more commands"];
  const passes = ({ kernel }) => fault && (kernel?.op ?? "standard") === failing ? assert.fail(fault) : true;
  await using gpu = toyOn("cuda", { precision: "fp16", passes });
  async function inNewRunner() {
    await gpu.restart();
    GPU.begin({ platform: "cpu" });
    return await gpu.draw({ steps: 2 });
  }
  let restarts = 0;
  const restart = (error) => (assert.equal(GPU.levelAfter(error), 0), assert.ok(++restarts < 5), undefined);
  while (!await inNewRunner().catch(restart));
  assert.ok(restarts > 0 && !gpu.loads.flatMap(opsOf).includes("MultiHeadAttention"));

  Deno.removeSync(gpu.cache, { recursive: true });
  [failing, fault] = ["standard", "CUDA failure 999: unknown error"];
  assert.match((await inNewRunner()).notes.join(), /^This GPU failed a test of fp16/);
  fault = undefined;
  assert.deepEqual((await inNewRunner()).notes, []);
});

Deno.test("WebGPU frees nothing until it is empty, so all goes when the UNet does, and the rest is counted", async () => {
  await using gpu = toyOn("webgpu");
  const { loaded } = await gpu.draw({ steps: 1 });
  const first = [gpu.loads.length, GPU.memory.bytes];
  for (const width of [128, family(NAME).request.width]) await gpu.draw({ steps: 1, width, prompt: `a ${width}` });
  assert.deepEqual([
    gpu.loads.filter(({ staging }) => staging.output === "sample").length,
    GPU.memory.bytes <= first[1],
  ], [3, true]);
  const [before, decoder] = [GPU.memory.bytes, gpu.loads.at(-1)];
  await loaded.decoder[Symbol.asyncDispose]();
  assert.equal(GPU.memory.bytes, before);
  await gpu.draw({ steps: 1, prompt: `a ${family(NAME).request.width}` });
  assert.equal(GPU.memory.bytes, before + decoder.weightBytes);
});

Deno.test("a job's tiles do not depend on what was loaded before it, nor its next level on another network's", async () => {
  let fails = false;
  const beforeRun = (fitting) => fails && isUnet(fitting) && assert.fail("Failed to allocate memory");
  await using gpu = toyOn("cuda", { beforeRun });
  const source = (await gpu.draw({ width: 512, height: 512, steps: 1 })).png;
  const request = { model: "toy", pipeline: "img2img", precision: "fp32", steps: 2, seed: 1, strength: 0.5 };
  await gpu.edit({ request, source });
  // Room for the whole encoder, but not beside the UNet.
  const job = { vramBytes: gpu.loads.findLast(({ staging }) => staging.output.startsWith("latent")).bytes + 1 };
  await gpu.restart();
  const [first, second] = [await gpu.edit({ request, source }, { job }), await gpu.edit({ request, source }, { job })];
  assert.match(first.notes.join(), /The VAE encoder worked in tiles/);
  assert.deepEqual(first.png, second.png);
  fails = true;
  await assert.rejects(gpu.edit({ request, source }, { job }), (error) => GPU.levelAfter(error) === 1);
});

Deno.test("fast keeps DirectML's batch, and reuses the prompt's keys and the deep features", async () => {
  await using gpu = toyOn("directml");
  const { png } = await gpu.draw({ speed: "fast", ...EULER });
  const [unet, ...others] = gpu.unets();
  assert.deepEqual([others, unet.batch], [[], 2]);
  // The keys are computed again when guidance ends. Deep features serve three steps, after the first three.
  assert.deepEqual(gpu.stageRuns(unet), { "text": 2, "guided": 20, "guided-deep": 9, "tail": 20 });
  const [near, far] = [await gpu.onCpu(EULER), await gpu.onCpu({ ...EULER, seed: 7 })];
  assert.ok(await difference(png, near) < await difference(png, far) / 3);
});

Deno.test("a kernel is proved once for a GPU and its driver, and only a right one is used", async () => {
  await using gpu = toyOn("cuda", { passes: ({ kernel }) => kernel.op !== "MultiHeadAttention" });
  const on = async (driver) => {
    await gpu.restart();
    // As a new runner, it knows only what is on disk.
    GPU.begin({ platform: "cpu" });
    await gpu.draw({ steps: 1 }, { job: { adapter: { name: "Card", driver } } });
    return gpu.trials.splice(0).length;
  };
  const proofs = await on("1.0");
  assert.ok(proofs > 3);
  assert.deepEqual([await on("1.0"), await on("2.0")], [0, proofs]);
  assert.deepEqual(["MultiHeadAttention", "Softmax"].map((op) => gpu.loads.flatMap(opsOf).includes(op)), [false, true]);
});

Deno.test("a fused operator that fails only in the real network is given up, and the job goes on", async () => {
  await using gpu = toyOn("cuda", {
    beforeRun(fitting) {
      if (isUnet(fitting) && opsOf(fitting).includes("GroupNorm")) throw new Error("GroupNorm: no such kernel image");
    },
  });
  const { png, notes } = await gpu.draw();
  assert.ok(await difference(png, referencePicture(NAME)) < 0.02);
  assert.match(notes.join("|"), /^The UNet runs without fused operators.*no such kernel image$/);
});

const SCALING = (
  factor,
) => [{ name: "up", shape: [4, 4, 1, 1], values: Array.from({ length: 16 }, (_, i) => i % 5 ? 0 : factor) }];
/** Gives its sample back, by way of a weight that half precision cannot hold. */
const OVERFLOWING = unetOf([
  { op: "Conv", inputs: ["sample", "up"], outputs: ["large"] },
  { op: "Mul", inputs: ["large", "down"], outputs: ["out_sample"] },
], [...SCALING(1e5), { name: "down", shape: [], values: [1e-5] }]);

Deno.test("NaN in fp16 runs that one network in fp32, says so, and is remembered", async () => {
  await using gpu = toyOn("directml", { precision: "fp16" });
  writeFile(join(gpu.folder, "unet/model.onnx"), OVERFLOWING);
  const isHalf = ({ graphs }) =>
    graphs.some(({ document }) => [...document.weights.keys()].some((name) => name.endsWith(".half")));
  const { png, notes } = await gpu.draw();
  assert.deepEqual(notes, ["The UNet runs in fp32, because it overflowed in fp16"]);
  assert.deepEqual([gpu.unets().map(isHalf), isHalf(gpu.loads.at(-1))], [[true, false], true]);
  await gpu.restart();
  assert.deepEqual([(await gpu.draw()).notes, gpu.unets().map(isHalf)], [notes, [true, false, false]]);
  assert.ok(await difference(png, await gpu.onCpu()) < 0.5);
});

Deno.test("NaN in fp32 too is a failure of the platform, and half precision is not blamed", async () => {
  await using gpu = toyOn("directml", { precision: "fp16" });
  writeFile(join(gpu.folder, "unet/model.onnx"), NAN_UNET);
  for (const loads of [2, 4]) {
    await assert.rejects(gpu.draw(), /The UNet produced NaN or infinite values on DirectML/);
    assert.equal(gpu.unets().length, loads);
    await gpu.restart();
  }
});

Deno.test("as --vram-gb shrinks, a job economises in order, stays within it, and at last is refused", async () => {
  let most = 0;
  await using gpu = toyOn("cuda", { beforeRun: () => most = Math.max(most, GPU.memory.bytes) });
  const fields = { width: 512, height: 512, steps: 1 };
  const whole = await gpu.draw(fields);
  assert.deepEqual(whole.notes, []);
  assert.equal(whole.loaded.textEncoder.source.platform, "cuda");
  await gpu.restart();

  const vramBytes = 0.3 * most;
  most = 0;
  const { png, notes, loaded } = await gpu.draw(fields, { job: { vramBytes } });
  assert.ok(most <= vramBytes);
  assert.equal(loaded.textEncoder.source.platform, "cpu");
  assert.match(notes.join("|"), /The VAE decoder worked in tiles of \d+ × \d+, to fit in \d+ MB of GPU memory/);
  assert.ok(await difference(png, whole.png) < await difference(png, await gpu.onCpu({ ...fields, seed: 7 })) / 3);
  await assert.rejects(
    gpu.draw(fields, { job: { vramBytes: 1e5 } }),
    /The UNet needs about .* --vram-gb allows 100 kB: raise/,
  );
});

Deno.test("each level of thrift is what it says", async () => {
  const loadedAtOnce = new Set();
  await using gpu = toyOn("webgpu", { beforeRun: (fitting) => loadedAtOnce.add(GPU.memory.bytes > fitting.bytes) });
  for (const [thrift, batch, together] of [[0, 2, true], [1, 1, true], [3, 1, false]]) {
    await gpu.restart();
    loadedAtOnce.clear();
    const { png } = await gpu.draw({ batch: 2 }, { job: { thrift } });
    assert.deepEqual([gpu.unets().at(-1).batch, loadedAtOnce.has(true)], [batch, together]);
    assert.ok(await difference(png, referencePicture(NAME)) < 0.02);
  }
});

Deno.test("a level that worked serves larger jobs of that model, and no smaller one", async () => {
  await using gpu = toyOn("cuda");
  const floorFor = (name, pixels, thrift) => {
    GPU.begin({ platform: "cuda", folder: gpu.cache, work: { name, pixels }, thrift });
    return GPU.memory.floor;
  };
  floorFor("xl", 1000, 1);
  assert.equal(floorFor("xl", 1000), 0);
  floorFor("xl", 1000, 2);
  await GPU.succeed();
  GPU.begin({ platform: "cpu" });
  assert.deepEqual([floorFor("xl", 999), floorFor("other", 1000), floorFor("xl", 1000), floorFor("xl", 2000)], [
    0,
    0,
    2,
    2,
  ]);
  assert.match([...GPU.notes].join(), /^Ran one pass at a time, in small slices and tiles, as the GPU lately ran out/);
});

Deno.test("with no cache, or with its files removed in between, a GPU still loads each size", async () => {
  await using gpu = toyOn("directml");
  const { png } = await gpu.draw({}, { device: { cache: undefined } });
  assert.ok(await difference(png, referencePicture(NAME)) < 0.02);
  await gpu.draw({ width: 128, steps: 1 });
  Deno.removeSync(gpu.cache, { recursive: true });
  const again = await gpu.draw();
  assert.deepEqual([again.png, again.notes], [png, []]);
});

Deno.test("in tiles, both halves of the starter's VAE give what they give whole", async () => {
  await using gpu = imitatedGpu("directml");
  const first = { model: "starter", prompt: "mountains at sunset", seed: 1, steps: 2, width: 512, height: 320 };
  const edit = {
    request: { ...first, pipeline: "img2img", strength: 0.5 },
    source: (await gpu.draw({ request: first })).png,
  };
  const [whole, tiled] = [await gpu.draw(edit), await gpu.draw(edit, { job: { thrift: 4 } })];
  const outputs = gpu.loads.slice(-3).map(({ graphs }) => graphs.at(-1).document.outputs[0].shape);
  assert.deepEqual(outputs, [[1, 8, 32, 32], [1, 4, 40, 64], [1, 3, 256, 256]]);
  assert.ok(await difference(whole.png, tiled.png) < 0.1);
});
