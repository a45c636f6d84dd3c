import assert from "node:assert/strict";
import { Image } from "imagescript";

/** A coarse look at a starter picture. tools/starter/check.py is the thorough one. */
export async function assertMountainsAtSunset(png) {
  const image = await Image.decode(new Uint8Array(png));
  assert.deepEqual([image.width, image.height], [256, 256]);
  const row = (y) => Array.from({ length: 256 }, (_, x) => [...image.getRGBAAt(x + 1, y)]);
  const mean = (y, channel) => row(y).reduce((total, pixel) => total + pixel[channel], 0) / 256;
  const brightness = (y) => row(y).map(([r, g, b]) => (r + g + b) / 3);
  assert.ok(mean(50, 0) > 110 && mean(50, 0) > mean(50, 1) + 25, "the sky is red");
  assert.ok(Math.max(...brightness(250)) < 70, "the foreground is dark");
  assert.ok(mean(250, 2) > mean(250, 1) && mean(250, 0) > mean(250, 1), "the foreground is purple, not green");
  const relief = Math.max(...[170, 185, 200].map((y) => Math.max(...brightness(y)) - Math.min(...brightness(y))));
  assert.ok(relief > 35, "slopes are lit and shaded");
}
