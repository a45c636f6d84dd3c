import assert from "node:assert/strict";
import { join } from "node:path";
import { Image } from "imagescript";
import { loadModel } from "../../compat/pipelines/models/load.ts";
import { VERSION } from "../../lib/version.ts";
import { describeModel } from "../../pipelines/families/list.ts";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { defaultParams } from "../../pipelines/request/params.ts";
import { txt2img } from "../../pipelines/txt2img.ts";
import {
  difference,
  FAMILIES,
  family,
  pngTexts,
  referencePicture,
  tempFolder,
  writeFile,
  writeModel,
} from "../support/fixtures.ts";
import { BLACK_DECODER, NAN_UNET, unetOf } from "../support/graphs.ts";

async function generate(name, changes = {}, alter = () => {}) {
  using folder = tempFolder();
  alter(writeModel(folder.path, name));
  const model = await describeModel("toy", await ModelFolder.open(folder.path));
  const params = { ...defaultParams(model), ...family(name).request, ...changes };
  const events = await Array.fromAsync(txt2img(await loadModel(model, "cpu"), params));
  const of = (type) => events.filter((event) => event.type === type);
  return {
    pictures: of("picture").map(({ png }) => png),
    notes: of("note").map(({ text }) => text),
    steps: of("step"),
  };
}

const distance = async (name, changes, alter) =>
  difference((await generate(name, changes, alter)).pictures[0], referencePicture(name));
const replacing = (file, bytes) => (folder) => writeFile(join(folder, file), bytes);

for (const { name } of FAMILIES) {
  Deno.test(`${name}: the picture is within half a level of diffusers'`, async () => {
    const levels = await distance(name);
    console.log(`mean difference ${levels.toFixed(4)}`);
    assert.ok(levels < (name.includes("fp16") ? 0.5 : 0.02));
  });
}

Deno.test("the toy models are sensitive enough for that to mean something", async () => {
  for (
    const changes of [{ prompt: "a red box, café!" }, { negativePrompt: "" }, { seed: 43 }, { cfg: 4 }, {
      scheduler: "ddim",
    }]
  ) {
    assert.ok(await distance("diffusers-2022", changes) > 0.5, JSON.stringify(changes));
  }
  assert.ok(await distance("lcm", { cfg: 8 }) > 0.5);
  assert.ok(await distance("sdxs", { seed: 43 }) > 0.5);
  assert.ok(await distance("long-weighted", { prompt: "x ".repeat(80) + "fox" }) > 0.5);
  assert.ok(await distance("sd2-velocity", {}, replacing("tokenizer/special_tokens_map.json", "{}")) > 0.5);
});

Deno.test("text files work with CRLF, a byte-order mark or UTF-16", async () => {
  const utf16 = (text) => new Uint8Array(Uint16Array.from(`\uFEFF${text}`, (letter) => letter.charCodeAt(0)).buffer);
  for (const save of [(text) => text.replaceAll("\n", "\r\n"), (text) => `\uFEFF${text}`, utf16]) {
    const resave = (folder) => {
      for (const file of ["tokenizer/vocab.json", "tokenizer/merges.txt", "scheduler/scheduler_config.json"]) {
        writeFile(join(folder, file), save(Deno.readTextFileSync(join(folder, file))));
      }
    };
    assert.ok(await distance("optimum-1.24", {}, resave) < 0.5);
  }
});

Deno.test("picture i of a batch is the picture of seed + i, also past the last seed", async () => {
  const changes = { scheduler: "euler-a", steps: 2 };
  const batch = await generate("diffusers-2022", { ...changes, seed: 2 ** 32 - 1, batch: 2 });
  assert.deepEqual(batch.pictures[1], (await generate("diffusers-2022", { ...changes, seed: 0 })).pictures[0]);
  assert.deepEqual(batch.steps.map(({ index, step }) => [index, step]), [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [
    1,
    2,
  ]]);
});

Deno.test("a picture carries its parameters", async () => {
  const { pictures } = await generate("optimum-1.24");
  assert.equal(
    pngTexts(pictures[0])[0].text,
    "a red fox, café!\nNegative prompt: blur\n" +
      `Steps: 5, Sampler: DPM++ 2M, Schedule type: Karras, CFG scale: 3, Seed: 42, Size: 64x64, Model: toy, Version: Easel ${VERSION}`,
  );
});

Deno.test("any size is the middle of the next size that a UNet can take", async () => {
  const { pictures, notes } = await generate("optimum-1.22", { width: 100 });
  const whole = await Image.decode(referencePicture("optimum-1.22"));
  assert.ok(await difference(pictures[0], await whole.crop(14, 0, 100, 64).encode()) < 0.5);
  assert.match(notes[0], /128 × 64.*cropped/);
});

Deno.test("an export with a fixed text length still heeds the end of a long prompt", async () => {
  const [fox, owl] = await Promise.all(
    ["red fox", "grey owl"].map((end) => generate("browser-demo", { prompt: "x ".repeat(75) + end })),
  );
  assert.ok(await difference(fox.pictures[0], owl.pictures[0]) > 0.5);
  assert.match(fox.notes[0], /75 tokens at a time/);
});

Deno.test("a negative prompt that cannot act is pointed out", async () => {
  assert.match((await generate("sd-turbo")).notes[0], /negative prompt had no effect.*CFG above 1/);
  assert.match((await generate("lcm")).notes[0], /negative prompt had no effect/);
  assert.deepEqual((await generate("diffusers-2022")).notes, []);
});

Deno.test("a fault names its cause, and never gives a black picture", async () => {
  const failure = (file, bytes) => generate("diffusers-2022", {}, replacing(`${file}/model.onnx`, bytes));
  const unknown = unetOf([{ op: "Sparkle", domain: "org.example", inputs: ["sample"], outputs: ["out_sample"] }]);
  await assert.rejects(failure("unet", NAN_UNET), /The UNet produced NaN .* on CPU/);
  await assert.rejects(failure("unet", unknown), /operator Sparkle/);
  await assert.rejects(failure("vae_decoder", BLACK_DECODER), /VAE decoder gave a picture of one flat colour/);
});
