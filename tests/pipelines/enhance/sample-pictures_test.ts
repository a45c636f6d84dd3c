import assert from "node:assert/strict";
import { samplePictures } from "../../../pipelines/enhance/sample-pictures.ts";

Deno.test("the sample pictures repeat, and take any size that a graph fixes", () => {
  assert.deepEqual(samplePictures(), samplePictures());
  for (const { values, shape } of samplePictures({ width: 150, height: 9 })) {
    assert.deepEqual([shape, values.length], [[3, 9, 150], 3 * 9 * 150]);
    assert.ok(values.every((value) => value >= 0 && value <= 1));
  }
});

Deno.test("the sample pictures reach every corner of the colour cube", () => {
  const corners = new Set();
  for (const { values, shape: [, height, width] } of samplePictures()) {
    for (let pixel = 0; pixel < width * height; pixel++) {
      const colour = [0, 1, 2].map((plane) => values[plane * width * height + pixel]);
      if (colour.every((value) => Math.abs(value - 0.5) > 0.39)) corners.add(colour.map(Math.round).join());
    }
  }
  assert.equal(corners.size, 8);
});
