import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import { Image } from "imagescript";
import { EaselError } from "../../../lib/errors.ts";
import { decodePicture, MAX_FILE_BYTES } from "../../../pipelines/image/decode.ts";
import { REFERENCE, upload } from "../../support/fixtures.ts";

const NAMES = [...Deno.readDirSync(join(REFERENCE, "uploads"))].filter(({ isFile }) => isFile).map(({ name }) => name)
  .sort();

/** Two builds of a colour conversion round differently, and of libheif also enlarge halved colour differently. */
const allowance = (name) => name === "phone.heic" ? 10 : /p3|avif|cmyk/.test(name) ? 2 : 0;

Deno.test("every kind of file gives the pixels that Pillow reads from it", async () => {
  assert.ok(NAMES.length > 40);
  const wrong = [];
  for (const name of NAMES) {
    const [found, expected] = [await decodePicture(upload(name)), await Image.decode(upload(`expected/${name}.png`))];
    assert.deepEqual([found.width, found.height], [expected.width, expected.height], name);
    const errors = found.bitmap.map((value, i) => Math.abs(value - expected.bitmap[i]));
    const [worst, mean] = [Math.max(...errors), errors.reduce((a, b) => a + b) / errors.length];
    if (worst > allowance(name) || mean > 0.7) wrong.push(`${name} by ${mean}, at most ${worst}`);
  }
  assert.deepEqual(wrong, []);
});

Deno.test("a cut-off file is named as such, in every format", async () => {
  for (const name of NAMES.filter((name) => !/animated|motion/.test(name))) {
    for (const share of [0.3, 0.6, 0.85]) {
      const file = upload(name);
      await assert.rejects(decodePicture(file.subarray(0, file.length * share)), /file is cut off/, `${name} ${share}`);
    }
  }
  await assert.rejects(decodePicture(upload("animated.gif").subarray(0, 900)), /GIF file is cut off/);
});

Deno.test("what is not a picture, or is past a limit, is refused from its header", async () => {
  const text = (content) => new TextEncoder().encode(content);
  await assert.rejects(decodePicture(new Uint8Array()), /empty/);
  for (
    const content of ["BMW is a make of car, and not a bitmap", '<svg xmlns="http://www.w3.org/2000/svg"/>', "%PDF"]
  ) {
    await assert.rejects(decodePicture(text(content)), /not a picture.*PNG, JPEG, WebP, AVIF, HEIC, GIF, TIFF, BMP/);
  }
  await assert.rejects(decodePicture(new Uint8Array(MAX_FILE_BYTES + 1)), /larger than 100 MB/);

  // These have a few rows of pixels only, so decoding them would give another error.
  for (const [width, height] of [[9000, 9000], [20000, 10], [60000, 60000]]) {
    const png = Buffer.from(upload("plain.png"));
    png.writeUInt32BE(width, 16);
    png.writeUInt32BE(height, 20);
    png.writeUInt32BE(crc32(png.subarray(12, 29)), 29);
    await assert.rejects(decodePicture(png), new RegExp(`${width} × ${height} pixels.*67 megapixels`));
  }
  const bmp = Buffer.concat([upload("1-bit.bmp"), new Uint8Array(9000 * 1128)]);
  for (const at of [18, 22]) bmp.writeInt32LE(9000, at);
  await assert.rejects(decodePicture(bmp), /9000 × 9000 pixels/);
});

Deno.test("a file with any byte changed is decoded or explained", async () => {
  const change = [fc.constantFrom(...NAMES), fc.nat(600), fc.nat(255)];
  const property = fc.asyncProperty(...change, async (name, at, value) => {
    const file = upload(name);
    file[at % file.length] = value;
    const outcome = await decodePicture(file).catch((error) => error);
    assert.ok(outcome instanceof Image || outcome instanceof EaselError, String(outcome));
  });
  await fc.assert(property, { seed: 3, numRuns: 120 });
});
