import assert from "node:assert/strict";
import { join } from "node:path";
import { findLayout } from "../../../pipelines/families/sd/layout.ts";
import { externalPath } from "../../../pipelines/folders/model-folder.ts";
import { defaultModel, Library } from "../../../pipelines/models/library.ts";
import { tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";
import { FUSED_UNET, unetOf } from "../../support/graphs.ts";

const adding = (file, content) => (folder) => writeFile(join(folder, file), content);
const removing = (file) => (folder) => Deno.removeSync(join(folder, file), { recursive: true });
const cutting = (file) => (folder) =>
  Deno.truncateSync(join(folder, file), Deno.statSync(join(folder, file)).size >> 1);

async function describe(name, alter = () => {}) {
  using folder = tempFolder();
  alter(writeModel(join(folder.path, "model"), name));
  return await new Library(folder.path).get("model");
}

Deno.test("defaults follow what the files say, whatever the folder is called", async () => {
  const amuse = JSON.stringify({ StableDiffusionTemplate: { ModelType: "Turbo", SampleSize: 640 } });
  const expectations = [
    ["diffusers-2022", ["euler-a", 25, 6, 512]],
    ["sd2-epsilon", ["euler-a", 25, 6, 512]],
    ["sd2-velocity", ["euler-a", 25, 6, 768]],
    ["sd-turbo", ["euler-a", 1, 1, 512]],
    ["lcm", ["lcm", 4, 8.5, 512]],
    ["lcm-lora", ["lcm", 4, 1, 512]],
    ["sdxs", ["euler", 1, 1, 512]],
    ["original-taesd", ["euler-a", 25, 6, 512]],
    ["browser-demo", ["euler-a", 25, 6, 64]],
    ["diffusers-2022", ["euler-a", 25, 6, 768], adding("unet/config.json", '{"sample_size": 96}')],
    ["sd2-no-configs", ["euler-a", 1, 1, 640], adding("amuse_template.json", amuse)],
    ["sd2-no-configs", ["euler-a", 3, 1, 512], adding("easel.json", '{"kind": " Turbo", "defaults": {"steps": 3}}')],
  ];
  for (const [name, expected, alter] of expectations) {
    const { scheduler, steps, cfg, width } = (await describe(name, alter)).defaults;
    assert.deepEqual([scheduler, steps, cfg, width], expected, name);
  }
});

Deno.test("assumptions and ignored settings are listed", async () => {
  assert.match((await describe("sd2-no-configs")).notes[0], /no scheduler config/);
  const third = adding("scheduler/scheduler_config.json", '{"solver_order": 3}');
  assert.match((await describe("diffusers-2022", third)).notes[0], /no effect.*solver_order: 3/);
  assert.deepEqual((await describe("optimum-1.24")).notes, []);
});

Deno.test("a folder that cannot be used has a reason that names the file", async () => {
  const pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n";
  const control = unetOf([{ op: "Neg", inputs: ["sample"], outputs: ["out_sample"] }], [], [{
    name: "down_block_0",
    shape: [1],
  }]);
  const reasons = [
    [removing("vae_decoder"), /vae_decoder\/model.onnx is missing/],
    [removing("unet/weights.pb"), /unet\/weights.pb is missing/],
    [cutting("unet/weights.pb"), /unet\/weights.pb is cut off/],
    [cutting("text_encoder/model.onnx"), /text_encoder\/model.onnx is cut off/],
    [removing("tokenizer/merges.txt"), /merges.txt is missing/],
    [cutting("tokenizer/merges.txt"), /merges.txt is cut off/],
    [cutting("tokenizer/vocab.json"), /vocab.json is not valid JSON/],
    [adding("unet/model.onnx", pointer), /unet\/model.onnx is only a Git LFS pointer/],
    [adding("unet/weights.pb", pointer), /weights.pb is only a Git LFS pointer/],
    [adding("unet/model.onnx", "<html>Not found</html>"), /not an ONNX file/],
    [adding("unet/model.onnx", control), /down_block_0/],
    [adding("text_encoder_2/model.onnx", ""), /text_encoder_2\/model.onnx is cut off/],
    [(folder) => Deno.renameSync(join(folder, "text_encoder"), join(folder, "text_encoder_2")), /SDXL's refiner/],
    [
      adding("scheduler/scheduler_config.json", '{"prediction_type": "flow"}'),
      /scheduler_config.json .*prediction_type/,
    ],
    [adding("easel.json", '{"defaults": {"steps": 0}}'), /easel.json .*steps.*from 1 to 200/],
    [adding("easel.json", '{"knid": "turbo"}'), /easel.json .*knid/],
    [(folder) => writeModel(folder, "diffusers-2022", { unet: "unet-sd2" }), /from different models/],
  ];
  for (const [alter, reason] of reasons) await assert.rejects(describe("diffusers-2022", alter), reason);
});

Deno.test("the listing follows the folder without a restart", async () => {
  using folder = tempFolder();
  const library = new Library(folder.path);
  const state = async () => {
    const listing = await library.list();
    return [defaultModel(listing).id, listing.unusable.map(({ id }) => id)];
  };
  assert.deepEqual(await state(), ["starter", []]);
  for (const file of [".DS_Store", "readme.txt", "art.v2.safetensors", "torch/unet/model.bin"]) {
    writeFile(join(folder.path, file), "");
  }
  cutting("unet/weights.pb")(writeModel(join(folder.path, "zoé v1.5/unzipped")));
  assert.deepEqual(await state(), ["starter", ["art.v2", "torch", "zoé v1.5"]]);
  writeModel(join(folder.path, "zoé v1.5/unzipped"));
  assert.deepEqual(await state(), ["zoé v1.5", ["art.v2", "torch"]]);
  removing("zoé v1.5")(folder.path);
  await assert.rejects(library.get("zoé v1.5"), /no longer in the models folder/);
});

Deno.test("an export that was fused for a GPU is a model like any other", async () => {
  using folder = tempFolder();
  adding("unet/model.onnx", FUSED_UNET)(writeModel(join(folder.path, "amuse")));
  const listing = await new Library(folder.path).list();
  assert.deepEqual([defaultModel(listing).id, defaultModel(listing).notes], ["amuse", []]);
});

Deno.test("findLayout prefers the plain graph, and accepts variants and subfolders", () => {
  const parts = ["text_encoder", "unet", "vae_decoder"];
  const tree = (prefix, ...names) => parts.flatMap((part) => names.map((name) => prefix + part + name));
  assert.equal(findLayout(tree("", "/model_fp16.onnx", "/model.onnx")).unet, "unet/model.onnx");
  assert.equal(findLayout(tree("onnx/", "/a_q4.onnx", "/model_fp16.onnx")).unet, "onnx/unet/model_fp16.onnx");
  assert.equal(findLayout(tree("", "_fp16.onnx")).decoder, "vae_decoder_fp16.onnx");
  assert.throws(() => findLayout([...tree("a/", ".onnx"), ...tree("b/", ".onnx")]), /several models \(a\/, b\/\)/);
});

Deno.test("external weights may not lie outside the graph's folder", () => {
  assert.equal(externalPath("unet/model.onnx", "./weights.pb"), "unet/weights.pb");
  for (const location of ["../x", "a/../../x", "/x", "C:\\x", "..\\x"]) {
    assert.throws(() => externalPath("unet/model.onnx", location), /outside its folder/);
  }
});
