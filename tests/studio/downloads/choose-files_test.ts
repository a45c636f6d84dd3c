import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { Library } from "../../../pipelines/models/library.ts";
import { chooseFiles } from "../../../studio/downloads/choose-files.ts";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource } from "../../../studio/downloads/source.ts";
import { FILES as NAMED, writeNamed } from "../../support/checkpoints.ts";
import { REFERENCE, tempFolder, writeFile } from "../../support/fixtures.ts";
import { COMMIT, filesIn, mockHub } from "../../support/hub.ts";
import { testStudio } from "../../support/studio.ts";
import { TAESD } from "../../support/taesd.ts";

const NETWORKS = ["text_encoder", "text_encoder_2", "unet"];
const graphs = (size, root = "") =>
  [...NETWORKS, "vae_decoder", "vae_encoder"].map((part) => [`${root}${part}/model.onnx`, part === "unet" ? size : 1]);
const weights = (size, variant = "") =>
  [...NETWORKS, "vae"].map((part) => [
    `${part}/${part.startsWith("text") ? "" : "diffusion_pytorch_"}model${variant}.safetensors`,
    part === "unet" ? size : 1,
  ]);
/** The official SDXL repository's kinds of file, with its UNets' sizes. */
const OFFICIAL = [
  ...graphs(1),
  ["unet/model.onnx_data", 10_269_854_720],
  ["unet/openvino_model.bin", 1],
  ...weights(10_270_077_736),
  ...weights(5_135_149_760, ".fp16"),
];

function choose(files, name = "me/xl") {
  const offered = files.map(([path, size]) => ({ path, size, checksum: { kind: "sha256", hex: "" } }));
  return chooseFiles(resolveSource(name), offered, {});
}

function toyFiles(name) {
  using folder = tempFolder();
  for (const file of Object.keys(NAMED)) if (file.startsWith(`${name}/`)) writeNamed(folder.path, file);
  return filesIn(join(folder.path, name));
}

Deno.test("half-precision weights come before a larger export, and otherwise the export does", async () => {
  const [HALF, PLAIN] = [".fp16", ""].map((variant) => `unet/diffusion_pytorch_model${variant}.safetensors`);
  const cases = [
    [OFFICIAL, HALF],
    [[...graphs(1000, "onnx/"), ...weights(500)], PLAIN],
    [[...graphs(1000), ...weights(990)], "unet/model.onnx"],
    [[...graphs(250), ...weights(500, ".fp16")], "unet/model.onnx"],
    [[["unet/model.onnx", 1], ...weights(990)], PLAIN],
    [[...graphs(1000, "onnx/"), ...weights(500, ".fp16")], "onnx/unet/model.onnx", "me/xl/onnx"],
    [OFFICIAL, "unet/model.onnx", "sd-1.5-fp32"],
  ];
  for (const [files, unet, name] of cases) assert.equal((await choose(files, name)).layout.unet, unet);
});

Deno.test("the catalogue's SDXL entries fetch exactly the weights that they pin", async () => {
  for (const name of ["sdxl", "sdxl-turbo"]) {
    const fetched = (await choose(OFFICIAL, name)).weights.map(({ path }) => path);
    assert.deepEqual(fetched.sort(), Object.keys(resolveSource(name).entry.sha256).sort());
  }
});

Deno.test("weights replace an export that an earlier try began, and a folder with both still runs its export", async () => {
  const exported = toyFiles("onnx-xl");
  const half = Object.entries(toyFiles("folder-xl"))
    .map(([path, bytes]) => [path.replace(/(\.fp16)?(-\d+-of-\d+)?\.safetensors$/, ".fp16$2.safetensors"), bytes]);
  const files = { ...exported, "unet/model.onnx_data_9": new Uint8Array(5e6), ...Object.fromEntries(half) };
  using folder = tempFolder();
  for (const [path, bytes] of Object.entries(files)) writeFile(join(folder.path, "both", path), bytes);
  writeFile(join(folder.path, ".downloads/xl/unet/model.onnx"), exported["unet/model.onnx"]);
  const ticket = { name: `me/xl@${COMMIT}`, revision: COMMIT, totalBytes: 1 };
  writeFile(join(folder.path, ".downloads/xl/.download.json"), JSON.stringify(ticket));
  for (const lacks of [[], ["blobs", "tree"], ["blobs", "tree", "HEAD"]]) {
    await using hub = mockHub({ "me/xl": { files } }, { lacks });
    const plan = await planPull(resolveSource("me/xl"), hub);
    assert.match(plan.layout.unet, /fp16.*safetensors$/);
    if (lacks.length === 0) await pull(plan, folder.path);
  }
  const library = new Library(folder.path);
  assert.deepEqual([(await library.get("xl")).format, (await library.get("both")).format], ["diffusers", "ONNX"]);
});

Deno.test("TAESD is offered until it is installed, and only its pinned decoder is fetched", async () => {
  const source = resolveSource("taesd");
  const decoder = Deno.readFileSync(join(REFERENCE, "parts/decoder-tiny/model.onnx"));
  const files = { "vae_decoder/model.onnx": decoder, "vae_encoder/model.onnx": decoder };
  await using hub = mockHub({ [source.repo]: { files, commit: source.revision } });
  await using studio = testStudio({ hub });
  const page = async () => (await studio.request("/models", { headers: { Accept: "text/html" } })).text();
  assert.match(await page(), /id="offer-taesd"/);
  await assert.rejects(pull(await planPull(source, hub), studio.models), /does not match its checksum/);

  const sha256 = { "vae_decoder/model.onnx": createHash("sha256").update(decoder).digest("hex") };
  await pull(await planPull({ ...source, entry: { ...source.entry, sha256 } }, hub), studio.models);
  assert.deepEqual(Object.keys(filesIn(join(studio.models, "taesd"))).sort(), ["easel.json", "vae_decoder/model.onnx"]);
  assert.deepEqual((await studio.get("/models")).unusable, []);
  assert.match(await page(), /Decodes Stable Diffusion 1 and 2/);
  assert.doesNotMatch(await page(), /offer-taesd"/);
});

Deno.test("TAESDXL is fetched as its one pinned file, and is then no longer offered", async () => {
  const [source, file] = [resolveSource("taesdxl"), "diffusion_pytorch_model.safetensors"];
  const files = { [file]: TAESD.diffusers, "taesdxl_encoder.safetensors": TAESD.encoder };
  await using hub = mockHub({ [source.repo]: { files, commit: source.revision } });
  await using studio = testStudio({ hub });
  const sha256 = { [file]: createHash("sha256").update(TAESD.diffusers).digest("hex") };
  await pull(await planPull({ ...source, entry: { ...source.entry, sha256 } }, hub), studio.models);
  assert.deepEqual(Object.keys(filesIn(join(studio.models, "taesdxl"))).sort(), [file, "easel.json"]);
  const page = await (await studio.request("/models", { headers: { Accept: "text/html" } })).text();
  assert.match(page, /Decodes SDXL/);
  assert.deepEqual(page.match(/offer-taesd\w*/g), ["offer-taesd"]);
});
