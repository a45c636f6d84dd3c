import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { uniformStream } from "../../../pipelines/diffusion/random.ts";
import { enlargerOf, loadUpscaler } from "../../../pipelines/engine/upscaler.ts";
import { enlarge } from "../../../pipelines/enhance/enlarge.ts";
import { spans } from "../../../pipelines/enhance/tiles.ts";
import { scaled } from "../../../pipelines/image/geometry.ts";
import { cropped, resized } from "../../../pipelines/image/resample.ts";
import { enhance, listingOf, photo, psnr, TRAINED, UPSCALERS, worst } from "../../support/enhancers.ts";
import { drawn, pixel } from "../../support/pictures.ts";
import { lacks } from "../../support/process.ts";

const listing = await listingOf(UPSCALERS);
const expected = (name) => photo(`upscalers/expected/${name}.png`);
const source = await expected("source");
const upscalerOf = (id, { upscalers } = listing) => upscalers.find((upscaler) => upscaler.id === id);
const upscaled = async (upscaling, outscale, fields = {}, picture = source) =>
  (await enhance(listing, picture, { upscaling, outscale, ...fields })).picture;

/** With tiles of a given side, whatever the upscaler would choose. */
async function tiled(upscaler, picture, side, outscale = upscaler.scale) {
  await using session = await loadUpscaler(upscaler, "cpu");
  const tiles = enlarge(
    picture,
    { ...enlargerOf(upscaler, session), tile: { width: side, height: side } },
    scaled(picture, outscale),
  );
  for (let next = await tiles.next();; next = await tiles.next()) if (next.done) return next.value;
}

Deno.test("every architecture, naming and file format is within one level of PyTorch", async () => {
  const ids = ["rrdb-x4", "rrdb-x2", "rrdb-x1", "old-x2", "old-x1", "bsrgan-x2", "free-x2", "compact-x4", "compact-x3"];
  for (const id of ids) {
    const scale = Number(id.at(-1));
    assert.equal(upscalerOf(id)?.scale, scale, id);
    assert.ok(worst(await upscaled(id, scale), await expected(id)) <= 1, id);
    assert.ok(new Set((await expected(id)).bitmap).size > 60, `${id} shows too little to tell`);
  }
});

Deno.test("an ONNX upscaler of a fixed size, in half precision, is tiled to the same picture", async () => {
  const { scale, fixedSize } = upscalerOf("fixed-half-x3");
  assert.deepEqual([scale, fixedSize], [3, { width: 20, height: 16 }]);
  assert.ok(worst(await upscaled("fixed-half-x3", 3), await expected("compact-x3")) <= 1);
  const small = await upscaled("fixed-half-x3", 3, {}, cropped(source, { x: 0, y: 0, width: 9, height: 1 }));
  assert.deepEqual([small.width, small.height], [27, 3]);
});

Deno.test("denoise interpolates the weights of a pair", async () => {
  assert.deepEqual([upscalerOf("compact-wdn-x4"), upscalerOf("compact-x3").twin], [undefined, undefined]);
  for (const [denoise, name] of [[1, "compact-x4"], [0, "compact-x4-0"], [0.3, "compact-x4-0.3"]]) {
    assert.ok(worst(await upscaled("compact-x4", 4, { denoise }), await expected(name)) <= 1, name);
  }
  const [strong, weak] = [await expected("compact-x4"), await expected("compact-x4-0")];
  weak.bitmap.set(weak.bitmap.map((value, i) => 0.7 * value + 0.3 * strong.bitmap[i]));
  assert.ok(worst(weak, await expected("compact-x4-0.3")) > 10, "mixing the outputs would not pass");
});

Deno.test("outscale is Pillow's Lanczos, applied once", async () => {
  for (const factor of [0.25, 0.7, 1.5, 4]) {
    assert.ok(worst(await upscaled("lanczos", factor), await expected(`lanczos-${factor}`)) <= 1, `${factor}`);
  }
  assert.ok(worst(await upscaled("compact-x3", 1.5), await expected("compact-x3-to-1.5")) <= 1);
  assert.equal(worst(await upscaled("lanczos", 1), source), 0);
  for (const [width, outscale, wanted] of [[100, 1.15, 115], [1, 0.25, 1], [3, 8, 24]]) {
    assert.equal((await upscaled("rrdb-x1", outscale, {}, drawn(width, 2, () => [9, 9, 9]))).width, wanted);
  }
});

Deno.test("tiles give the untiled picture, at any outscale", async () => {
  const picture = cropped(await photo("portrait.jpg"), { x: 90, y: 30, width: 211, height: 157 });
  for (const outscale of [4, 0.25, 2.7]) {
    const starter = upscalerOf("starter-x4");
    assert.ok(worst(await tiled(starter, picture, 112, outscale), await tiled(starter, picture, 999, outscale)) <= 1);
  }
  assert.ok(
    worst(await tiled(upscalerOf("rrdb-x2"), picture, 128), await tiled(upscalerOf("rrdb-x2"), picture, 999)) <= 1,
  );
});

Deno.test("spans cover a side once, each with its margin", () => {
  const tiling = fc.record({
    side: fc.integer({ min: 4, max: 100 }).map((n) => 4 * n),
    fixed: fc.boolean(),
    margin: fc.nat(40),
    multiple: fc.constantFrom(1, 2, 4),
  });
  const property = fc.property(fc.integer({ min: 1, max: 3000 }), tiling, (length, tiling) => {
    const margin = Math.min(tiling.margin, tiling.side / 4);
    let covered = 0;
    for (const { start, size, from, to } of spans(length, tiling)) {
      assert.ok(from === covered && to > from && start >= 0);
      assert.ok(tiling.fixed ? size === tiling.side : size <= tiling.side);
      assert.ok(start % tiling.multiple === 0 && size % tiling.multiple === 0);
      assert.ok(from === 0 || from - start >= margin);
      assert.ok(start + size - to >= (to === length ? 0 : margin));
      covered = to;
    }
    assert.equal(covered, length);
  });
  fc.assert(property, { seed: 4, numRuns: 3000 });
});

Deno.test("alpha survives, with no dark fringe or border", async () => {
  const disc = drawn(
    60,
    60,
    (x, y) => Math.hypot(x - 30, y - 30) < 20 ? [250, 200, 60, x < 30 ? 255 : 128] : [0, 0, 0, 0],
  );
  for (const upscaling of ["starter-x4", "lanczos"]) {
    const picture = await upscaled(upscaling, 4, {}, disc);
    assert.deepEqual([5, 80, 160].map((x) => pixel(picture, x, 120)[3]), [0, 255, 128]);
    assert.ok(picture.bitmap.every((red, i) => i % 4 > 0 || picture.bitmap[i + 3] < 16 || red > 235), upscaling);
  }
  const flat = drawn(500, 30, () => [230, 230, 230]);
  assert.ok(
    worst(await upscaled("starter-x4", 4, { denoise: 0.5 }, flat), drawn(2000, 120, () => [230, 230, 230])) <= 6,
  );
});

Deno.test("the starter upscaler at denoise 0 beats Lanczos on photos, and at 1 removes noise", async () => {
  for (const name of ["portrait.jpg", "camera.jpg", "cat.jpg"]) {
    const original = await photo(name);
    const small = await resized(original, scaled(original, 1 / 4));
    const score = async (upscaling, denoise) => psnr(await upscaled(upscaling, 4, { denoise }, small), original);
    assert.ok(await score("starter-x4", 0) > await score("lanczos") + 0.1, name);
    const uniform = uniformStream(1);
    small.bitmap.set(small.bitmap.map((value, i) => i % 4 < 3 ? value + 40 * uniform() - 20 : value));
    const [weak, middle, strong] = [
      await score("starter-x4", 0),
      await score("starter-x4", 0.5),
      await score("starter-x4", 1),
    ];
    assert.ok(weak < middle && middle < strong, `${name}: ${[weak, middle, strong]}`);
  }
});

Deno.test("files of another architecture say so", () => {
  const reasons = Object.fromEntries(listing.unusable.map(({ id, reason }) => [id, reason]));
  assert.match(reasons.plus, /another architecture.*conv1x1/);
});

Deno.test(
  "trained files are within one level of PyTorch, and tile without a seam",
  { ignore: lacks(TRAINED) },
  async () => {
    const trained = await listingOf(TRAINED);
    for (const [upscaling, outscale] of [["2x-AniScale", 2], ["4x-NMKD-YandereNeo-Superlite", 4]]) {
      const { picture } = await enhance(trained, source, { upscaling, outscale });
      assert.ok(worst(picture, await photo(join("trained", `${upscaling}.png`))) <= 1, upscaling);
    }
    assert.deepEqual(trained.unusable.map(({ id }) => id), ["4x_WTP_descreenton"]);
    assert.match(trained.unusable[0].reason, /another architecture/);

    const [compact, picture] = [upscalerOf("2x-AniScale", trained), await photo("cat.jpg")];
    assert.ok(worst(await tiled(compact, picture, 256), await tiled(compact, picture, 999)) <= 1);
  },
);
