import assert from "node:assert/strict";
import { pasteFace, TEMPLATE } from "../../../pipelines/enhance/face.ts";
import { Similarity } from "../../../pipelines/image/warp.ts";
import { enhance, listingOf, UPSCALERS } from "../../support/enhancers.ts";
import { drawn, pixel } from "../../support/pictures.ts";

const isNeutral = ({ bitmap }) => bitmap.every((value, i) => i % 4 === 3 || value === bitmap[i - i % 4]);
const lines = (light) => drawn(32, 32, (x, y) => x % 5 && y % 7 ? light : [0, 0, 0]);

Deno.test("a grey picture stays grey through an upscaler, and a tinted one keeps its tint", async () => {
  const listing = await listingOf(UPSCALERS);
  const upscale = async (picture, outscale) =>
    (await enhance(listing, picture, { upscaling: "starter-x4", outscale, denoise: 0.5 })).picture;
  for (const outscale of [4, 1.5]) assert.ok(isNeutral(await upscale(lines([255, 255, 255]), outscale)));
  const [red, , blue] = pixel(await upscale(lines([220, 210, 190]), 4), 10, 14);
  assert.ok(red - blue > 15, `${red} and ${blue}`);
});

Deno.test("a restorer's colours do not reach a grey face", () => {
  const picture = drawn(512, 512, () => [90, 90, 90]);
  const face = { crop: picture.clone(), toCrop: Similarity.fit(TEMPLATE, TEMPLATE) };
  pasteFace(picture, face, drawn(512, 512, () => [200, 150, 120]), 1);
  assert.ok(isNeutral(picture));
  // Pillow's brightness of that colour.
  assert.equal(pixel(picture, 256, 285)[0], 162);
});
