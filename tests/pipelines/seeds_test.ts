import assert from "node:assert/strict";
import { join } from "node:path";
import { noiseOf, RNGS, sphericalBlend } from "../../pipelines/diffusion/noise.ts";
import { maskFromImage } from "../../pipelines/image/mask.ts";
import { img2img } from "../../pipelines/img2img.ts";
import { inpaint } from "../../pipelines/inpaint.ts";
import { picturesOf } from "../../pipelines/request/comparison/checks.ts";
import { defaultsFor, seedAfter } from "../../pipelines/request/params.ts";
import { txt2img } from "../../pipelines/txt2img.ts";
import { difference, pngTexts, REFERENCE, reference } from "../support/fixtures.ts";
import { decoded, edit } from "../support/pictures.ts";
import { outcome, toyModel } from "../support/recipes.ts";
import { testStudio } from "../support/studio.ts";

const near = (values, expected, label) =>
  assert.ok(expected.every((value, i) => Math.abs(value - values[i]) < 5e-6), `${label}: ${values}`);

Deno.test("each generator gives its library's values, tensor after tensor, for seeds of up to 53 bits", () => {
  for (const [rng, seed, tensors] of reference("streams")) {
    const draw = RNGS[rng].stream(seed);
    for (const [count, last] of tensors) near(draw(count).slice(-last.length), last, `${rng}, ${seed}, ${count}`);
  }
});

for (const [index, { recipe, parts, request }] of reference("seeded").entries()) {
  Deno.test(`with torch, ${recipe} by ${request.scheduler} equals diffusers' with a CPU generator`, async () => {
    using loaded = await toyModel(parts);
    const params = { ...defaultsFor(recipe, loaded.model), ...request };
    const [source, mask] = [await decoded(edit("source")), maskFromImage(await decoded(edit("mask")))];
    const pictures = { txt2img: [], img2img: [source], inpaint: [{ source, mask }] }[recipe];
    const { pngs: [png] } = await outcome({ txt2img, img2img, inpaint }[recipe](loaded, params, ...pictures));
    const levels = await difference(png, Deno.readFileSync(join(REFERENCE, `seeded/${index}.png`)));
    console.log(`mean difference ${levels.toFixed(4)}`);
    assert.ok(levels < 0.01);
    assert.match(pngTexts(png)[0].text, /Seed: 123456789012345, .*RNG: CPU/);
  });
}

Deno.test("a variation turns each column of each channel by its own angle", () => {
  // The columns are a quarter turn, an eighth of a turn, and none apart.
  const [from, to] = [Float64Array.of(1, 1, 2, 0, 0, 3), Float64Array.of(0, 1, 2, 1, 1, 3)];
  const half = Math.sin(Math.PI / 8) / Math.sin(Math.PI / 4);
  near(sphericalBlend(from, to, 0.5, [1, 2, 3]), [Math.SQRT1_2, 2 * half, 2, Math.SQRT1_2, half, 3], "halfway");

  const shape = [4, 8, 8];
  const varied = noiseOf({ seed: 1, rng: "philox", variationSeed: 2, variationStrength: 1 }, shape);
  const [own, other] = [1, 2].map((seed) => noiseOf({ seed, rng: "philox" }, shape));
  near(varied.start(), other.start(), "at strength 1");
  own.start();
  assert.deepEqual(varied.next(), own.next());
});

Deno.test("a batch counts on from its seed, or from its variation seed", () => {
  assert.deepEqual([seedAfter(2 ** 32, 1), seedAfter(2 ** 53 - 1, 0), seedAfter(2 ** 53 - 2, 15)], [
    2 ** 32 + 1,
    2 ** 53 - 1,
    13,
  ]);
  const pictures = picturesOf({ seed: 5, batch: 2, variationSeed: 9, variationStrength: 0.1 });
  assert.deepEqual(pictures.map(({ seed, variationSeed }) => [seed, variationSeed]), [[5, 9], [5, 10]]);
});

Deno.test("a job draws its variation seed, records it, and stays nearer its seed's picture the weaker it is", async () => {
  await using studio = testStudio();
  const draw = async (fields) => {
    const job = await studio.finished((await studio.submit({ seed: 2 ** 53 - 1, ...fields })).id);
    return { ...job, pngs: await Promise.all(job.outputs.map(studio.picture)) };
  };
  const plain = await draw({ variationSeed: 3 });
  assert.deepEqual([plain.params.seed, plain.notes], [2 ** 53 - 1, [
    "The variation seed had no effect: it needs a variation strength above 0",
  ]]);
  const weak = await draw({ variationStrength: 0.05, batch: 2 });
  const variationSeed = weak.params.variationSeed + 1;
  assert.match(
    pngTexts(weak.pngs[1])[0].text,
    new RegExp(`Seed: 9007199254740991, .*Variation seed: ${variationSeed}, Variation seed strength: 0.05`),
  );
  assert.deepEqual((await draw({ variationStrength: 0.05, variationSeed })).pngs[0], weak.pngs[1]);
  const strong = await draw({ variationStrength: 0.6, variationSeed });
  const [little, much] = [
    await difference(weak.pngs[1], plain.pngs[0]),
    await difference(strong.pngs[0], plain.pngs[0]),
  ];
  assert.ok(little > 0 && much > 3 * little, `${little}, ${much}`);
});
