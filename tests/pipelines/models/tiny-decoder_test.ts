import assert from "node:assert/strict";
import { join } from "node:path";
import { Library } from "../../../pipelines/models/library.ts";
import { REFERENCE, tempFolder, writeFile } from "../../support/fixtures.ts";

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
