import assert from "node:assert/strict";
import * as fc from "fast-check";
import sharp from "sharp";
import { decodePicture } from "../../../pipelines/image/decode.ts";
import { boundsOf, maskFromImage } from "../../../pipelines/image/mask.ts";
import { holeOf, readMask } from "../../../pipelines/image/mask-reading.ts";
import { resized, sharpFrom } from "../../../pipelines/image/resample.ts";
import { photo } from "../../support/enhancers.ts";
import {
  BLACK,
  CLEAR,
  inSquare,
  RED,
  SOURCE,
  square,
  twoStrokes,
  WHITE,
  withAlpha,
  withHole,
  withStrays,
} from "../../support/masks.ts";
import { drawn } from "../../support/pictures.ts";

const weightsOf = (weight) => maskFromImage(square([weight, weight, weight], BLACK)).weights;
const small = async (name) => resized(await photo(name), { width: 64, height: 64 });
const [GREY_PHOTO, CAT] = [await small("camera.jpg"), await small("cat.jpg")];
const LINE_ART = drawn(64, 64, (x, y) => x % 7 && y % 9 ? WHITE : BLACK);

Deno.test("every way of marking a square marks that square, and says how it was read", () => {
  const cases = {
    "white on black": [square(WHITE, BLACK), undefined],
    "red on black": [square(RED, BLACK), /coloured part/],
    "dark blue on black": [square([0, 0, 128], BLACK), /coloured part/],
    "yellow on white": [square([255, 255, 0], WHITE), /coloured part/],
    "red on black, with strays": [withStrays(square(RED, BLACK)), /coloured part/],
    "white on clear": [square(WHITE, CLEAR), /painted part/],
    "black on clear": [square(BLACK, CLEAR), /painted part/],
    "black on clear that hides white": [square(BLACK, [...WHITE, 0]), /painted part/],
    "grey on clear": [square([120, 120, 120], CLEAR), /painted part/],
    "a texture on clear": [withAlpha(CAT, (x, y) => inSquare(x, y) ? 255 : 0), /painted part/],
    "black and red on clear": [
      drawn(64, 64, (x, y) => inSquare(x, y) ? (x < 44 ? BLACK : RED) : CLEAR),
      /painted part/,
    ],
    "black and white on clear": [twoStrokes(BLACK, WHITE), /painted part/],
    "black and dark grey on clear": [twoStrokes(BLACK, [40, 40, 40]), /painted part/],
    "white and grey on clear": [twoStrokes(WHITE, [128, 128, 128]), /painted part/],
    "red on white, with strays": [withStrays(square(RED, WHITE)), /coloured part/],
    "white on black, in a clear frame": [
      withAlpha(square(WHITE, BLACK), (x, y) => x % 63 && y % 63 ? 255 : 0),
      /white marks/,
    ],
    "the source with a hole": [withHole(SOURCE), /clear part/],
    "another photo with a hole": [withHole(CAT), /clear part/],
    "a grey photo with a hole": [withHole(GREY_PHOTO), /clear part/],
    "black with a hole": [square(CLEAR, BLACK), /clear part/],
    "translucent red with a hole": [square(CLEAR, [...RED, 128]), /clear part/],
    "white on black, with strays": [withStrays(square(WHITE, BLACK)), /white marks/],
    "white on black, not quite opaque": [withAlpha(square(WHITE, BLACK), () => 254), undefined],
  };
  for (const [name, [image, expected]] of Object.entries(cases)) {
    const { mask, note } = readMask(image, SOURCE);
    assert.deepEqual(mask.weights, weightsOf(255), name);
    if (expected) assert.match(note, expected, name);
    else assert.equal(note, undefined, name);
  }
});

Deno.test("half the opacity marks by half", () => {
  const halfErased = withAlpha(SOURCE, (x, y) => inSquare(x, y) ? 127 : 255);
  for (
    const image of [
      square([...WHITE, 128], BLACK),
      square([...RED, 128], CLEAR),
      square([128, 128, 128, 255], BLACK),
      halfErased,
    ]
  ) {
    assert.deepEqual(readMask(image, SOURCE).mask.weights, weightsOf(128));
  }
});

Deno.test("strokes of any colour and opacity on a clear layer weigh what their alpha does", async () => {
  const level = fc.nat(255);
  const property = fc.property(
    level,
    level,
    level,
    fc.integer({ min: 40, max: 255 }),
    fc.boolean(),
    (red, green, blue, alpha, isGrey) => {
      const colour = isGrey ? [red, red, red] : [red, green, blue];
      assert.deepEqual(readMask(square([...colour, alpha], CLEAR), SOURCE).mask.weights, weightsOf(alpha));
    },
  );
  await fc.assert(property, { seed: 14, numRuns: 400 });
});

Deno.test("the source tells its own copy from a mask that looks like one", () => {
  const night = drawn(64, 64, (x, y) => [x % 5, y % 5, 9]);
  const wall = drawn(64, 64, () => WHITE);
  for (
    const [image, source] of [
      [withHole(LINE_ART), LINE_ART],
      [withHole(wall), wall],
      [withStrays(square(WHITE, BLACK)), night],
      [square(WHITE, CLEAR), wall],
      [square(BLACK, CLEAR), night],
    ]
  ) assert.deepEqual(readMask(image, source).mask.weights, weightsOf(255));
  const mostlyErased = withAlpha(SOURCE, (x, y) => inSquare(x, y) ? 255 : 0);
  assert.deepEqual(readMask(mostlyErased, SOURCE).mask.weights, weightsOf(255).map((weight) => 255 - weight));
});

Deno.test("white marks what changes, and colour over most of a layer is still strokes", () => {
  assert.deepEqual(readMask(square(CLEAR, WHITE), SOURCE).mask.weights, weightsOf(255).map((weight) => 255 - weight));
  const sky = drawn(64, 64, (_, y) => y < 48 ? RED : CLEAR);
  assert.deepEqual(boundsOf(readMask(sky, SOURCE).mask), { x: 0, y: 0, width: 64, height: 48 });
  assert.ok(readMask(square(CLEAR, CLEAR), SOURCE).mask.weights.every((weight) => weight === 0));
});

Deno.test("one white pixel in a large black mask outweighs a clear row", () => {
  const image = withStrays(drawn(600, 400, (x, y) => x === 300 && y === 200 ? WHITE : BLACK));
  assert.deepEqual(boundsOf(readMask(image).mask), { x: 300, y: 200, width: 1, height: 1 });
});

Deno.test("soft edges, scaling and lossy formats do not change the reading", async () => {
  for (
    const image of [
      withHole(CAT),
      square(RED, CLEAR),
      square(BLACK, CLEAR),
      square(CLEAR, BLACK),
      square(WHITE, BLACK),
      square(RED, BLACK),
    ]
  ) {
    const soft = sharpFrom(image).resize(200, 200).blur(2);
    const file = await sharp(await soft.png().toBuffer()).webp({ quality: 70 }).toBuffer();
    const { mask, reading } = readMask(await decodePicture(file), CAT);
    assert.equal(reading, readMask(image, CAT).reading);
    assert.ok(mask.weights[125 * 200 + 125] > 245 && mask.weights[40 * 200 + 40] < 8, reading);
  }
});

Deno.test("an opaque photo or gradient is weighed by its brightness", () => {
  for (const image of [CAT, GREY_PHOTO, drawn(64, 64, (x) => [4 * x, 4 * x, 4 * x])]) {
    assert.deepEqual(readMask(image).mask, maskFromImage(image));
  }
  assert.match(readMask(CAT).note, /brightness/);
});

Deno.test("a source's hole is its erased part, and a translucent one has none", () => {
  assert.deepEqual(holeOf(withHole(SOURCE)).weights, weightsOf(255));
  assert.equal(holeOf(withAlpha(SOURCE, () => 230)), undefined);
});

Deno.test("clear specks or a clear edge change nothing else in an opaque mask", () => {
  const shaded = (shade) => drawn(128, 128, (x, y) => Array(3).fill(shade(x, y)));
  const masks = {
    gradient: shaded((x) => 2 * x),
    feathered: shaded((x, y) => Math.max(255 - 3 * Math.hypot(x - 64, y - 64), 0)),
    grey: shaded(() => 128),
    "a black spot on white": shaded((x, y) => Math.hypot(x - 64, y - 64) < 4 ? 0 : 255),
    "a red spot on white": drawn(128, 128, (x, y) => Math.hypot(x - 64, y - 64) < 4 ? RED : WHITE),
  };
  const strays = [(x, y) => x + y === 0, (x) => x === 127, (_, y) => y < 3, (x, y) => x % 20 === 9 && y % 30 === 9];
  for (const [name, image] of Object.entries(masks)) {
    for (const isClear of strays) {
      const sent = withAlpha(image, (x, y) => isClear(x, y) ? 0 : 255);
      const expected = readMask(image).mask.weights.map((weight, pixel) => sent.bitmap[4 * pixel + 3] && weight);
      assert.deepEqual(readMask(sent, SOURCE).mask.weights, expected, `${name}, ${isClear}`);
    }
  }
});

Deno.test("the source with a large part erased is known at another size and from a lossy file", async () => {
  const parts = [(_, y) => y > 0.6, (x, y) => Math.hypot(x - 0.5, y - 0.5) < 0.3];
  const lines = drawn(192, 192, (x, y) => x % 7 && y % 9 ? WHITE : BLACK);
  for (const original of [await photo("cat.jpg"), await photo("camera.jpg"), lines]) {
    const source = await resized(original, { width: 192, height: 192 });
    for (const isKept of parts) {
      const erased = withAlpha(source, (x, y) => isKept(x / 192, y / 192) ? 255 : 0);
      for (const side of [70, 96, 192, 300]) {
        const file = await sharpFrom(erased).resize(side, side).webp({ quality: 50 }).toBuffer();
        assert.equal(readMask(await decodePicture(file), source).reading, "erased", `${side}, ${isKept}`);
      }
    }
  }
});
