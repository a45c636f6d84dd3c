import assert from "node:assert/strict";
import { join } from "node:path";
import { loadPrepared } from "../../../compat/pipelines/speed/load.ts";
import { resultOf } from "../../../lib/generators.ts";
import { readChanges, socketsOf, withChanges } from "../../../pipelines/addons/lora.ts";
import { adjustableLoras, setStrengths, withoutStrengths } from "../../../pipelines/addons/strengths.ts";
import { loadOnDevice } from "../../../pipelines/engine/load.ts";
import { partsOf } from "../../../pipelines/families/sd/parts.ts";
import { Library } from "../../../pipelines/models/library.ts";
import { writeDocument } from "../../../pipelines/onnx/build.ts";
import { Session } from "../../../pipelines/onnx/session.ts";
import { defaultParams } from "../../../pipelines/request/params.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import { caseNamed, writeCase } from "../../support/checkpoints.ts";
import { difference, tempFolder } from "../../support/fixtures.ts";
import { imitatedGpu } from "../../support/gpu.ts";
import { outcome } from "../../support/recipes.ts";
import { testStudio } from "../../support/studio.ts";

const at = ({ request }, strengths) => ({ ...request, prompt: request.prompt.replace(":0.8>", `:${strengths}>`) });

/** A case's model with its one LoRA. Strengths are the text's and the UNet's. */
async function modelOf(folder, entry, device = {}) {
  const { models: [model], loras: [lora] } = await new Library(writeCase(join(folder, "models"), entry)).list();
  const cache = { folder: join(folder, "cache"), maxBytes: 1e9 };
  const variant = (strengths) => ({ loras: [{ ...lora, strengths }] });
  return {
    model,
    cache,
    variant,
    load: (strengths) => resultOf(loadOnDevice(model, { platform: "cpu", cache, ...device }, variant(strengths))),
    async draw(loaded, strengths, more) {
      setStrengths(loaded, variant(strengths));
      return (await outcome(txt2img(loaded, { ...defaultParams(model), ...entry.request, ...more }))).pngs[0];
    },
  };
}

Deno.test("variants are alike whatever their LoRAs' order, strengths and repeats, and differ by their files", () => {
  const lora = (path, strength, signature = "1") => ({ path, signature, strengths: [strength, strength] });
  const key = (...loras) => JSON.stringify(withoutStrengths({ loras }));
  const both = key(lora("a", 1), lora("b", 0.5));
  assert.equal(key(lora("b", 0), lora("a", -1), lora("b", 2)), both);
  assert.notEqual(key(lora("a", 1)), both);
  assert.notEqual(key(lora("a", 1), lora("b", 0.5, "2")), both);
});

for (
  const [name, without, device, most] of [
    ["lora-locon", "sd1", { unprepared: true }, 0.02],
    ["lora-onnx-sdxl", "onnx-sdxl", {}, 0.02],
    ["lora-onnx-fp16", "onnx-fp16", { unprepared: true }, 0.5],
  ]
) {
  Deno.test(`${name}: one loaded model gives diffusers' pictures with its LoRA and without`, async () => {
    using folder = tempFolder();
    const { load, draw } = await modelOf(folder.path, caseNamed(name), device);
    const loaded = await load([0, 0]);
    assert.ok(await difference(await draw(loaded, [0, 0]), caseNamed(without).picture) < most);
    // The next prompt is then read alike, and only the UNet's strength differs.
    assert.ok(await difference(await draw(loaded, [0.8, -1]), caseNamed(name).picture) > 1);
    assert.ok(await difference(await draw(loaded, [0.8, 0.8]), caseNamed(name).picture) < most);
  });
}

Deno.test("the half-precision UNet of a GPU that runs it unprepared takes a strength too", async () => {
  using folder = tempFolder();
  const { load, draw, variant } = await modelOf(folder.path, caseNamed("lora-locon"), { unprepared: true });
  const loaded = await load([0, 0]);
  const half = await (await (await partsOf(loaded.model, {}))("unet")).document({ cpu: false, half: true });
  const changes = await readChanges(adjustableLoras(variant([0, 0])), loaded.model);
  const bytes = writeDocument(withChanges(half, socketsOf(half), changes.get("unet")));
  loaded.unet = await Session.load({ path: folder.path, part: "UNet", platform: "cpu" }, bytes);
  loaded.sessions.push(loaded.unet);
  const levels = await difference(await draw(loaded, [0.8, 0.8]), caseNamed("lora-locon").picture);
  assert.ok(levels > 0.005 && levels < 0.5, `${levels}`);
});

Deno.test("a released loader builds in the strengths that it is given", async () => {
  using folder = tempFolder();
  const { model, cache, variant, draw } = await modelOf(folder.path, caseNamed("lora-onnx"));
  const loaded = await resultOf(loadPrepared(model, false, cache, variant([0.8, 0.8])));
  assert.ok(await difference(await draw(loaded, [0, 0]), caseNamed("lora-onnx").picture) < 0.02);
});

Deno.test("fast: nothing that is remembered serves another strength", async (t) => {
  using folder = tempFolder();
  const { load, draw, variant } = await modelOf(folder.path, caseNamed("lora-onnx"), { fast: true });
  const loaded = await load([0.8, 0.8]);
  assert.deepEqual(loaded.notes, []);

  await t.step("each picture is that of a fresh load", async () => {
    const fast = { speed: "fast", steps: 12 };
    let last = await draw(loaded, [0.8, 0.8], fast);
    for (const strengths of [[0.8, -0.5], [0, -0.5]]) {
      const png = await draw(loaded, strengths, fast);
      assert.equal(await difference(png, await draw(await load(strengths), strengths, fast)), 0);
      assert.ok(await difference(png, last) > 0.1);
      last = png;
    }
  });

  await t.step("deep results end with their strength, even within an epoch", async () => {
    const wave = (...shape) => ({
      shape,
      values: Float32Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => Math.sin(i)),
    });
    const item = {
      sample: wave(4, 8, 8),
      timestep: { values: [500], shape: [] },
      encoder_hidden_states: wave(77, loaded.unet.fixedSize("encoder_hidden_states", 2)),
    };
    const epoch = {};
    const [before] = await loaded.unet.run([item], undefined, epoch);
    setStrengths(loaded, variant([0, 1]));
    const [after] = await loaded.unet.run([item], undefined, epoch);
    assert.notDeepEqual(after, before);
    assert.deepEqual([after], await (await load([0, 1])).unet.run([item]));
  });

  await t.step("a prediction is detected again, and a stated one is kept", async () => {
    const stated = loaded.model.prediction;
    setStrengths(loaded, variant([1, 0]));
    assert.equal(loaded.model.prediction, "epsilon");
    loaded.model.prediction = undefined;
    await draw(loaded, [1, 0]);
    setStrengths(loaded, variant([1, 0]));
    assert.ok(loaded.model.prediction);
    setStrengths(loaded, variant([1, 1]));
    assert.equal(loaded.model.prediction, undefined);
    loaded.model.prediction = stated;
  });
});

Deno.test("a GPU opens no graph for another strength, in half precision and at fixed sizes", async () => {
  await using gpu = imitatedGpu("directml");
  const styled = caseNamed("lora-locon");
  writeCase(gpu.models, styled);
  const draw = async (strengths) => (await gpu.draw({ request: at(styled, strengths) })).png;
  assert.ok(await difference(await draw("0"), caseNamed("sd1").picture) < 0.5);
  const { length } = gpu.loads;
  assert.ok(await difference(await draw("0.8:-1"), styled.picture) > 1);
  assert.ok(await difference(await draw("0.8"), styled.picture) < 0.5);
  assert.equal(gpu.loads.length, length);
});

Deno.test("one runner serves a set of LoRA files at any strengths, in batches, comparisons and highres", async () => {
  const { request, picture } = caseNamed("lora-two");
  await using studio = testStudio({ prepare: ({ models }) => writeCase(models, caseNamed("lora-two")) });
  async function draw(tags, more) {
    const { id } = await studio.submit({ ...request, prompt: `${tags} ${caseNamed("sd1").request.prompt}`, ...more });
    const { outputs, error } = await studio.finished(id);
    assert.equal(error, null);
    return await Promise.all(outputs.map(studio.picture));
  }
  const [usual, off] = ["<lora:peft:-0.5><lora:kohya:0.8>", "<lora:kohya:0><lora:peft:0>"];
  const [plain] = await draw(off);
  assert.ok(await difference(plain, caseNamed("sd1").picture) < 0.02);
  const [_grid, cell] = await draw(usual, { across: "cfg", acrossValues: "3, 5" });
  assert.ok(await difference(cell, picture) < 0.02);
  const [summed] = await draw("<lora:kohya:1><lora:peft:-0.5><lora:kohya:-0.2>");
  assert.ok(await difference(summed, picture) < 0.02);

  const batch = { batch: 3, seed: 1, steps: 1 };
  const [mixed, ...pure] = [await draw(`{${off}|${usual}}`, batch), await draw(off, batch), await draw(usual, batch)];
  const chosen = await Promise.all(
    mixed.map(async (png, i) => (await Promise.all(pure.map((pngs) => difference(png, pngs[i])))).indexOf(0)),
  );
  assert.deepEqual(new Set(chosen), new Set([0, 1]));

  const highres = ["<lora:kohya:-1><lora:peft:0.3>", { highres: true, highresScale: 2, highresSteps: 2 }];
  const [changed] = await draw(...highres);
  assert.equal(studio.runners().length, 1);

  await draw("<lora:kohya:1>");
  const [fresh] = await draw(...highres);
  assert.equal(studio.runners().length, 3);
  assert.equal(await difference(changed, fresh), 0);
});
