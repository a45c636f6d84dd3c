import assert from "node:assert/strict";
import { uniformStream } from "../../../pipelines/diffusion/random.ts";
import { mixInto } from "../../../pipelines/image/composite.ts";
import { sameShape, wholeOf } from "../../../pipelines/image/geometry.ts";
import { blankMask, MASK_FILTERS, maskFromImage } from "../../../pipelines/image/mask.ts";
import { noisePicture } from "../../../pipelines/image/noise.ts";
import { decoded, drawn, edit, pixel } from "../../support/pictures.ts";

const mask = async (name) => maskFromImage(await decoded(edit(name)));

Deno.test("the mask filters give Pillow's pixels", async () => {
  for (const name of ["gaussian-multiply", "gaussian-screen"]) {
    assert.deepEqual(MASK_FILTERS[name].apply(await mask("grey-mask")), await mask(name));
  }
});

Deno.test("a mask's weight is its brightness times its alpha", () => {
  const colours = [[255, 255, 255, 255], [255, 255, 255, 0], [0, 0, 0, 255], [200, 200, 200, 51], [255, 0, 0, 255]];
  assert.deepEqual([...maskFromImage(drawn(5, 1, (x) => colours[x])).weights], [255, 0, 0, 40, 76]);
});

Deno.test("shapes agree despite rounding, and not otherwise", () => {
  const agree = (a, b, c, d) => sameShape({ width: a, height: b }, { width: c, height: d });
  assert.ok(agree(416, 391, 208, 195) && agree(4032, 3024, 2048, 1536) && agree(16000, 9, 2048, 1));
  assert.ok(!agree(416, 391, 512, 512) && !agree(600, 400, 400, 600) && !agree(512, 512, 512, 504));
});

Deno.test("mixing weighs once, replaces alpha, and shows no hidden colour", () => {
  const mixed = (under, over, weight) => {
    const picture = drawn(1, 1, () => under);
    mixInto(picture, drawn(1, 1, () => over), blankMask(picture, weight));
    return pixel(picture, 0, 0);
  };
  assert.deepEqual(mixed([0, 100, 200], [255, 200, 0], 51), [51, 120, 160, 255]);
  assert.deepEqual(mixed([1, 2, 3, 0], [9, 9, 9], 0), [1, 2, 3, 0]);
  assert.deepEqual(mixed([1, 2, 3, 0], [90, 90, 90], 102), [90, 90, 90, 102]);
  assert.deepEqual(mixed([1, 2, 3], [7, 8, 9, 0], 255), [7, 8, 9, 0]);
});

Deno.test("each noise source has its content", async () => {
  // A source of two colours, a quarter and three quarters, between green borders.
  const canvas = drawn(280, 100, (x, y) => x < 100 || x >= 180 ? [0, 255, 0] : y < 25 ? [10, 20, 30] : [200, 210, 220]);
  const source = { x: 100, y: 0, width: 80, height: 100 };
  const draw = (noise, seed = 1) => noisePicture(canvas, source, { noise, fillColor: "#3366cc" }, uniformStream(seed));
  const channel = (picture, index) => [...picture.bitmap].filter((_, i) => i % 4 === index);
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const near = (value, wanted, slack) => assert.ok(Math.abs(value - wanted) < slack, `${value} for ${wanted}`);
  const fill = [0x33, 0x66, 0xcc, 255];

  const edges = draw("fill-edge");
  assert.deepEqual([99, 100, 179, 180].map((x) => pixel(edges, x, 0)), [
    fill,
    [10, 20, 30, 255],
    [10, 20, 30, 255],
    fill,
  ]);
  assert.ok(draw("fill-mask").bitmap.every((value, i) => value === fill[i % 4]));

  const [reds, greens] = [0, 1].map((index) => channel(draw("histogram"), index));
  assert.deepEqual(new Set(greens), new Set([20, 210]));
  near(mean(reds.map((red) => Number(red === 10))), 1 / 4, 0.01);
  near(mean(reds.map((red, i) => Number(red === 10 && greens[i] === 210))), 3 / 16, 0.01);

  for (const [name, centre, deviation] of [["normal", 127.5, 32], ["uniform", 127.5, 73.9]]) {
    const values = channel(draw(name), 2);
    near(mean(values), centre, 1.2);
    near(Math.sqrt(mean(values.map((value) => (value - centre) ** 2))), deviation, 0.7);
    assert.deepEqual(draw(name).bitmap, draw(name).bitmap);
    assert.notDeepEqual(draw(name, 2).bitmap, draw(name).bitmap);
  }
  assert.equal(new Set(channel(draw("uniform"), 0)).size, 256);

  near(pixel(draw("gaussian"), 40, 50)[1], 127.5, 10);
  const photo = await decoded(edit("source"));
  const blur = noisePicture(photo, wholeOf(photo), { noise: "gaussian", fillColor: "#000000" }, uniformStream(1));
  assert.deepEqual(blur.bitmap, (await decoded(edit("blurred"))).bitmap);
});
