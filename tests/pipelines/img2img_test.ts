import assert from "node:assert/strict";
import { img2img } from "../../pipelines/img2img.ts";
import { defaultsFor } from "../../pipelines/request/params.ts";
import { difference, pngTexts, reference } from "../support/fixtures.ts";
import { changes, decoded, drawn, edit, pattern, pixel } from "../support/pictures.ts";
import { outcome, toyModel } from "../support/recipes.ts";

const run = (loaded, source, fields) =>
  outcome(img2img(loaded, { ...defaultsFor("img2img", loaded.model), seed: 1, ...fields }, source));

for (const { name, parts, request } of reference("edits").filter(({ name }) => name.startsWith("img2img"))) {
  Deno.test(`${name}: the picture matches diffusers', and comes again from the same seed`, async () => {
    using loaded = await toyModel(parts);
    const source = await decoded(edit("source"));
    const [first, second] = [await run(loaded, source, request), await run(loaded, source, request)];
    const levels = await difference(first.pngs[0], edit(name));
    console.log(`mean difference ${levels.toFixed(4)}`);
    assert.ok(levels < (name.includes("fp16") ? 0.5 : 0.02));
    assert.deepEqual(second.pngs, first.pngs);
    assert.ok(
      await difference((await run(loaded, source.clone().invert(), request)).pngs[0], edit(name)) > 10 * levels + 0.01,
    );
  });
}

Deno.test("strength 0 gives the source exactly, and anything more runs a step", async () => {
  using loaded = await toyModel();
  const source = drawn(67, 45, (x, y) => [x, y, 9, x * 3]);
  const same = await run(loaded, source, { strength: 0, batch: 2 });
  assert.deepEqual([same.picture.bitmap, same.steps.length, same.pngs.length], [source.bitmap, 0, 2]);
  const weak = await run(loaded, source, { strength: 0.001 });
  assert.equal(weak.steps.at(-1).step, 1);
  assert.ok(changes(source, weak.picture).count > 0);
  assert.equal(pixel(weak.picture, 0, 0)[3], 255);
  assert.match(weak.notes.join(), /transparent parts were read as white/);
  assert.match(pngTexts(weak.pngs[0])[0].text, /Size: 67x45, Model: toy, Denoising strength: 0.001/);
});

Deno.test("the output has the source's size, and a note says when diffusion had another", async () => {
  using loaded = await toyModel();
  const cases = [
    [67, 45, /Diffused at 128 × 86 and scaled to 67 × 45/],
    [150, 131, /^$/],
    [1, 1, /Diffused at 128 × 128/],
    [3000, 2, /Diffused at 2048 × 1 /],
    [1000, 750, /Diffused at 128 × 96 and scaled to 1000 × 750/],
  ];
  for (const [width, height, note] of cases) {
    const { picture, notes } = await run(loaded, pattern(width, height), { steps: 2 });
    assert.deepEqual([picture.width, picture.height], [width, height]);
    assert.match(notes.join(), note);
  }
});

Deno.test("an export with a fixed size takes any source", async () => {
  using loaded = await toyModel({}, "browser-demo");
  const { picture, notes } = await run(loaded, pattern(200, 100));
  assert.deepEqual([picture.width, picture.height], [200, 100]);
  assert.match(notes[0], /Diffused at 64 × 32/);
});
