import assert from "node:assert/strict";
import * as fc from "fast-check";
import { overlap } from "../../../pipelines/image/geometry.ts";
import { frameAround, placeInFrame, wholeFrame } from "../../../pipelines/request/working-size.ts";

const SD = { defaults: { width: 512, height: 512 } };
const size = (width, height) => ({ width, height });

Deno.test("a picture is diffused as it is when that suits the model, and else near the model's size", () => {
  const cases = [
    [size(416, 391), {}, size(416, 391), size(448, 448)],
    [size(768, 768), {}, size(768, 768), size(768, 768)],
    [size(64, 64), {}, size(64, 64), size(64, 64)],
    [size(67, 45), {}, size(640, 430), size(640, 448)],
    [size(4032, 3024), {}, size(576, 432), size(576, 448)],
    [size(4032, 3024), { width: 1024 }, size(1024, 768), size(1024, 768)],
    [size(100, 200), { width: 512, height: 512 }, size(256, 512), size(256, 512)],
  ];
  for (const [source, asked, inner, outer] of cases) {
    const frame = wholeFrame(SD, source, asked);
    assert.deepEqual([frame.inner, frame.outer], [inner, outer]);
  }
});

Deno.test("borders are diffused at the expanded size, as far as memory allows", () => {
  assert.deepEqual(wholeFrame(SD, size(1024, 512), {}, size(512, 512)).inner, size(1024, 512));
  assert.deepEqual(wholeFrame(SD, size(2560, 2560), {}, size(512, 512)).inner, size(768, 768));
});

Deno.test("a small mask in a large photo gets a crop that is not shrunk", () => {
  const { area, inner } = frameAround(SD, size(4032, 3024), {}, { x: 2000, y: 1000, width: 300, height: 200 });
  assert.deepEqual([area, inner], [{ x: 1963, y: 913, width: 375, height: 375 }, size(512, 512)]);
});

Deno.test("every frame holds its mask, lies on the canvas, and has a size that a model can afford", () => {
  const span = fc.array(fc.integer({ min: 1, max: 5000 }), { minLength: 3, maxLength: 3 })
    .map((values) => values.sort((a, b) => a - b));
  const property = fc.property(span, span, ([left, right, width], [top, bottom, height]) => {
    const bounds = { x: left - 1, y: top - 1, width: right - left + 1, height: bottom - top + 1 };
    const canvas = { x: 0, y: 0, width, height };
    for (const frame of [frameAround(SD, canvas, {}, bounds), wholeFrame(SD, canvas, {})]) {
      const { area, inner, outer } = frame;
      assert.deepEqual(overlap(area, bounds), bounds);
      assert.deepEqual(overlap(area, canvas), area);
      assert.ok(outer.width % 64 === 0 && outer.height % 64 === 0 && outer.width * outer.height <= 832 * 832);
      const place = placeInFrame(bounds, frame);
      assert.deepEqual(overlap(place, { x: 0, y: 0, ...inner }), place);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 2000 });
});
