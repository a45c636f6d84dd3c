import assert from "node:assert/strict";
import { drawLabel } from "../../../pipelines/image/label.ts";

/** Pillow 13 drew each in the same font at 1000 pixels. Scaled to 40: its length, its ink, and the ink's centre. */
const PILLOW = [
  ["DPM++ 2M", 197.88, 1672, 96.6, 24.8],
  ["Seed 4294967295", 331.36, 2806, 167.4, 24.8],
  ["CFG 1.5", 135.36, 994, 64.8, 24.3],
  ['AVA <b>&"gy"', 238.2, 1899, 116.7, 26.7],
];

Deno.test("a label is in Easel's own font, kerned and upright, and markup in it is text", async () => {
  for (const [text, length, ink, x, y] of PILLOW) {
    const { width, bitmap } = await drawLabel(text, 40);
    const sum = { ink: 0, x: 0, y: 0 };
    for (let pixel = 0; pixel < bitmap.length / 4; pixel++) {
      const cover = bitmap[4 * pixel + 3] / 255;
      sum.ink += cover;
      sum.x += cover * (pixel % width + 0.5);
      sum.y += cover * (Math.floor(pixel / width) + 0.5);
    }
    assert.equal(width, Math.ceil(length), text);
    assert.ok(Math.abs(sum.ink / ink - 1) < 0.02, `${text}: ${sum.ink}`);
    assert.ok(Math.hypot(sum.x / sum.ink - x, sum.y / sum.ink - y) < 0.3, text);
  }
});
