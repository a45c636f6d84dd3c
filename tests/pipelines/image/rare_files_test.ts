import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { Image } from "imagescript";
import { EaselError } from "../../../lib/errors.ts";
import { decodePicture } from "../../../pipelines/image/decode.ts";
import { REFERENCE, upload } from "../../support/fixtures.ts";

const FOLDER = join(REFERENCE, "rare-uploads");
const NAMES = [...Deno.readDirSync(FOLDER)].filter(({ isFile }) => isFile).map(({ name }) => name).sort();
const rare = (name) => Buffer.from(Deno.readFileSync(join(FOLDER, name)));

/** Two builds of a colour conversion round differently. */
const allowance = (name) => /p3|lab|avif|ycbcr/.test(name) ? 3 : /cmyk|half/.test(name) ? 1 : 0;

Deno.test("rare kinds of TIFF, BMP and AVIF, and every place for an orientation, give the right pixels", async () => {
  assert.ok(NAMES.length > 40);
  const wrong = [];
  for (const name of NAMES) {
    const [found, expected] = [await decodePicture(rare(name)), await Image.decode(rare(`expected/${name}.png`))];
    assert.deepEqual([found.width, found.height], [expected.width, expected.height], name);
    const isHidden = (i) => i % 4 < 3 && expected.bitmap[i | 3] === 0;
    const worst = found.bitmap.reduce(
      (most, value, i) => isHidden(i) ? most : Math.max(most, Math.abs(value - expected.bitmap[i])),
      0,
    );
    if (worst > allowance(name)) wrong.push(`${name} by ${worst}`);
  }
  assert.deepEqual(wrong, []);
});

Deno.test("a rare file that is cut off is named as such", async () => {
  for (const name of NAMES) {
    const file = rare(name);
    await assert.rejects(decodePicture(file.subarray(0, file.length * 0.6)), /file is cut off/, name);
  }
});

/** A little-endian TIFF with another value for a tag that holds one short number. */
function withTag(bytes, tag, value) {
  const file = Buffer.from(bytes);
  file.writeUInt16LE(value, file.indexOf(Buffer.of(tag & 255, tag >> 8, 3, 0, 1, 0, 0, 0)) + 8);
  return file;
}

function withField(bytes, at, value) {
  const file = Buffer.from(bytes);
  file.writeUInt16LE(value, at);
  return file;
}

Deno.test("a whole file that cannot be read is refused with its true cause", async () => {
  const flipped = Buffer.from(upload("plain.png"));
  flipped.writeUInt32BE(0x7fffffff, 33);
  const cases = [
    [withTag(upload("lzw.tiff"), 259, 6), /TIFF file has old-style JPEG compression/],
    [withTag(upload("lzw.tiff"), 259, 34925), /TIFF file has LZMA compression/],
    [withTag(rare("float-to-1.tiff"), 339, 6), /TIFF file has complex numbers/],
    [withField(upload("24-bit.bmp"), 28, 64), /BMP file has 64 bits a pixel/],
    [withField(upload("24-bit.bmp"), 28, 30000), /BMP file is damaged \(it claims 30000 bits/],
    [withField(upload("24-bit.bmp"), 14, 66), /BMP file is damaged \(it claims a header/],
    [withField(rare("runs-8.bmp"), 118, 200 << 8), /BMP file is damaged \(a run of pixels/],
    [flipped, /PNG file is damaged \(/],
  ];
  for (const [file, cause] of cases) await assert.rejects(decodePicture(file), cause);
});

Deno.test("a rare file with any byte changed is decoded or explained", async () => {
  const property = fc.asyncProperty(fc.constantFrom(...NAMES), fc.nat(300), fc.nat(255), async (name, at, value) => {
    const file = rare(name);
    file[at % file.length] = value;
    const outcome = await decodePicture(file).catch((error) => error);
    assert.ok(outcome instanceof Image || outcome instanceof EaselError, String(outcome));
  });
  await fc.assert(property, { seed: 14, numRuns: 40 });
});
