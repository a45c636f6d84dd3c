import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Image } from "imagescript";
import sharp from "sharp";
import { uniformStream } from "../../../pipelines/diffusion/random.ts";
import { infotext } from "../../../pipelines/image/infotext.ts";
import { imageFromPlanes } from "../../../pipelines/image/pixels.ts";
import { encodePng } from "../../../pipelines/image/png.ts";
import { pngTexts } from "../../support/fixtures.ts";

const picture = () =>
  imageFromPlanes({ values: Float32Array.of(-1, 3, 0.002, -7, 1, 0.5), width: 2, height: 1, black: -1 });

Deno.test("planes become rounded, clipped, opaque pixels that survive encoding", async () => {
  const decoded = await Image.decode(new Uint8Array(await encodePng(picture(), { parameters: "x" })));
  assert.deepEqual([...decoded.bitmap], [0, 128, 255, 255, 255, 0, 191, 255]);
});

Deno.test("a large picture keeps every byte and its text, for two other readers", async () => {
  const [image, uniform] = [new Image(701, 803), uniformStream(1)];
  image.bitmap.set(image.bitmap.map((_, i) => i % 5000 < 2500 ? 256 * uniform() : 7));
  const png = new Uint8Array(await encodePng(image, { parameters: "x" }));
  assert.ok(Buffer.from(image.bitmap).equals(await sharp(png).raw().toBuffer()));
  assert.ok(Buffer.from(image.bitmap).equals(Buffer.from((await Image.decode(png)).bitmap)));
  assert.deepEqual(pngTexts(png), [{ type: "tEXt", keyword: "parameters", text: "x" }]);
  assert.ok(Buffer.from(png).equals(await encodePng(image, { parameters: "x" })));
});

Deno.test("Latin-1 text goes into tEXt and any other into iTXt", async () => {
  for (const [type, text] of [["tEXt", "café\nau lait"], ["iTXt", "富士山 🌄"]]) {
    assert.deepEqual(pngTexts(await encodePng(picture(), { parameters: text })), [{
      type,
      keyword: "parameters",
      text,
    }]);
  }
});

Deno.test("infotext has AUTOMATIC1111's layout and quoting", () => {
  const settings = { Steps: 12, Seed: 7, Size: "640x384", Note: "a, b" };
  assert.equal(
    infotext("a tin robot", "rust", settings),
    'a tin robot\nNegative prompt: rust\nSteps: 12, Seed: 7, Size: 640x384, Note: "a, b"',
  );
  assert.equal(infotext("", "", { Model: "é:\n" }), 'Model: "é:\\n"');
});
