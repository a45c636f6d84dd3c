import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { join } from "node:path";
import { subfolderFor } from "../../../pipelines/models/describe-file.ts";
import { PUBLISHED } from "../../../pipelines/models/describe-tiny-autoencoder.ts";
import { Library } from "../../../pipelines/models/library.ts";
import { REFERENCE, tempFolder, writeFile } from "../../support/fixtures.ts";
import { TAESD, withBytesReplaced } from "../../support/taesd.ts";

const DECODER = Deno.readFileSync(join(REFERENCE, "parts/decoder-tiny/model.onnx"));

async function isTaken(path) {
  using folder = tempFolder();
  writeFile(join(folder.path, "models", path), DECODER);
  return (await new Library(join(folder.path, "models")).list()).tinyDecoders.length > 0;
}

Deno.test("a tiny decoder that is named for another family is never taken for TAESD", async () => {
  for (
    const path of [
      "taesd.onnx",
      "taesd/vae_decoder/model.onnx",
      "vae_approx/TAESD_decoder_fp32.onnx",
      "sdxl/taesd.onnx",
    ]
  ) {
    assert.ok(await isTaken(path), path);
  }
  const others = [
    "taesdxl/vae_decoder/model",
    "taesd_xl",
    "sdxl-taesd",
    "taesd-3",
    "taesd/taesdxl_decoder",
    "taesd/xl/model",
    "taesd/taef1",
    "decoder",
  ];
  for (const name of others) assert.ok(!await isTaken(`${name}.onnx`), name);
});

/** What each file is taken for: a decoder's latents, or else what is said of it. */
async function sorted(files) {
  using folder = tempFolder();
  for (const [path, content] of Object.entries(files)) writeFile(join(folder.path, "models", path), content);
  const { tinyAutoencoders, upscalers, vaes, unusable } = await new Library(join(folder.path, "models")).list();
  assert.deepEqual([...upscalers, ...vaes].filter(({ starter }) => !starter), []);
  return Object.fromEntries([
    ...tinyAutoencoders.map(({ id, latentSpace, about }) => [id, latentSpace ?? about.match(/encoder|not run/)[0]]),
    ...unusable.map(({ id, reason }) => [id, `Unusable: ${reason}`]),
  ]);
}

Deno.test("ComfyUI's and AUTOMATIC1111's folders give both decoders, and say what the other files are", async () => {
  for (const folder of ["vae_approx", "VAE-taesd", "vae", "."]) {
    const files = {
      "taesd_decoder.pth": TAESD.pth,
      "taesd_decoder.safetensors": TAESD.half,
      "taesdxl_decoder.safetensors": TAESD.half,
      "taesd_encoder.safetensors": TAESD.encoder,
      "taesd3_decoder.safetensors": TAESD.sixteen,
      "taef1_decoder.safetensors": TAESD.sixteen,
      "taesd-x4-upscaler.safetensors": TAESD.diffusers,
    };
    const placed = Object.entries(files).map(([name, bytes]) => [join(folder, name), bytes]);
    assert.deepEqual(await sorted(Object.fromEntries(placed)), {
      "taesd_decoder": "sd",
      "taesdxl_decoder": "sdxl",
      "taesd_encoder": "encoder",
      "taesd3_decoder": "not run",
      "taef1_decoder": "not run",
      "taesd-x4-upscaler": "not run",
    });
  }
});

Deno.test("an ONNX export of TAESDXL is listed with its encoder, and hides no other file's fault", async () => {
  const { notes, ...found } = await sorted({
    "taesdxl/vae_decoder/model.onnx": DECODER,
    "taesdxl/vae_encoder/model.onnx": Deno.readFileSync(join(REFERENCE, "parts/encoder-tiny/model.onnx")),
    "taesdxl/notes.zip": "PK",
  });
  assert.deepEqual(found, { "taesdxl/vae_decoder/model": "sdxl", "taesdxl/vae_encoder/model": "encoder" });
  assert.match(notes, /archive/);
});

Deno.test("diffusers' file is told by its hash, its folder or its config, and never guessed", async () => {
  const FILE = "diffusion_pytorch_model.safetensors";
  const verdict = async (folder, config) =>
    Object.values(
      await sorted({
        [`${folder}/${FILE}`]: TAESD.diffusers,
        ...config && { [`${folder}/config.json`]: JSON.stringify({ ...TAESD.config, ...config }) },
      }),
    ).join();
  assert.equal(await verdict("taesd", {}), "sd");
  assert.equal(await verdict("taesdxl"), "sdxl");
  assert.equal(await verdict(`models--madebyollin--taesdxl/snapshots/${"a".repeat(40)}`), "sdxl");
  assert.equal(await verdict("tiny", { _name_or_path: "madebyollin/taesdxl" }), "sdxl");
  for (const folder of [".", "tiny", "VAE-taesd"]) assert.match(await verdict(folder), /^Unusable.*"taesdxl" \(SDXL\)/);
  assert.match(await verdict("taesd", { act_fn: "silu" }), /^Unusable.*act_fn/);

  const digest = hash("sha256", TAESD.diffusers);
  PUBLISHED.set(digest, "sdxl");
  try {
    assert.deepEqual([await verdict("."), await verdict("taesd")], ["sdxl", "sdxl"]);
  } finally {
    PUBLISHED.delete(digest);
  }
});

Deno.test("a config that arrives after its weights is read", async () => {
  using folder = tempFolder();
  const library = new Library(folder.path);
  writeFile(join(folder.path, "tiny/diffusion_pytorch_model.safetensors"), TAESD.diffusers);
  assert.equal((await library.list()).tinyDecoders.length, 0);
  writeFile(join(folder.path, "tiny/config.json"), '{"_name_or_path": "madebyollin/taesd"}');
  assert.equal((await library.list()).tinyDecoders.length, 1);
});

Deno.test("a decoder that is cut off or lacks a layer is listed with the reason", async () => {
  const found = await sorted({
    "taesd.safetensors": TAESD.half.subarray(0, -100),
    "taesdxl.safetensors": withBytesReplaced(TAESD.half, '"19.bias"', '"19.bent"'),
  });
  assert.match(found.taesd, /^Unusable.*cut off/);
  assert.match(found.taesdxl, /^Unusable.*not built as TAESD is \(it has no 19\.bias\)/);
});

Deno.test("a downloaded decoder is kept, and an encoder is refused as what it is", async () => {
  using folder = tempFolder();
  const [decoder, encoder] = ["decoder", "encoder"].map((half) => join(folder.path, `taesd_${half}.safetensors`));
  writeFile(decoder, TAESD.half);
  writeFile(encoder, TAESD.encoder);
  assert.equal(await subfolderFor(decoder), "");
  await assert.rejects(subfolderFor(encoder), /An encoder of TAESD's kind/);
});
