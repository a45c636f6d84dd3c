import assert from "node:assert/strict";
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { resultOf } from "../../../lib/generators.ts";
import { Cache } from "../../../pipelines/engine/cache.ts";
import { upscalerPlan } from "../../../pipelines/engine/load-upscaler.ts";
import { cropped } from "../../../pipelines/image/resample.ts";
import { upscaled } from "../../../pipelines/upscale.ts";
import { enhance, listingOf, photo, psnr, TRAINED, UPSCALERS, worst } from "../../support/enhancers.ts";
import { tempFolder } from "../../support/fixtures.ts";
import { lacks } from "../../support/process.ts";

const listing = await listingOf(UPSCALERS);
const expected = (name) => photo(`upscalers/expected/${name}.png`);
const source = await expected("source");
const portrait = cropped(await photo("portrait.jpg"), { x: 90, y: 30, width: 97, height: 83 });
const STARTER = { upscaling: "starter-x4", outscale: 4, denoise: 0.5 };

function tempCache() {
  const folder = tempFolder();
  return { ...folder, folder: join(folder.path, "cache"), maxBytes: 1e9 };
}

async function run(cache, fields, picture = source, models = listing) {
  const result = await enhance(models, picture, fields, {}, cache);
  return { ...result, prepared: result.events.some(({ stage }) => stage === "preparing") };
}

Deno.test("weights and graphs are prepared once, and stay within one level of PyTorch", async () => {
  using cache = tempCache();
  for (const id of ["rrdb-x4", "rrdb-x2", "rrdb-x1", "compact-x3", "free-x2", "fixed-half-x3"]) {
    const fields = { upscaling: id, outscale: Number(id.at(-1)) };
    const first = await run(cache, fields);
    await run(cache, { upscaling: "old-x1", outscale: 1 });
    const second = await run(cache, fields);
    assert.deepEqual([first.prepared, first.notes, second.prepared, second.notes], [true, [], false, []], id);
    assert.ok(worst(first.picture, await expected(id.replace("fixed-half", "compact"))) <= 1, id);
    assert.deepEqual(second.pngs, first.pngs, id);
  }
});

Deno.test({ name: "the last upscaler stays loaded", ignore: Deno.build.os === "windows" }, async () => {
  using cache = tempCache();
  const first = await run(cache, STARTER);
  rmSync(cache.folder, { recursive: true });
  const second = await run(cache, STARTER);
  assert.deepEqual([second.prepared, second.pngs], [false, first.pngs]);
});

Deno.test("another denoise, or a replaced twin, is prepared anew", async () => {
  using cache = tempCache();
  const models = join(cache.path, "models");
  for (const file of ["compact-x4.pth", "compact-wdn-x4.pth"]) cpSync(join(UPSCALERS, file), join(models, file));
  const at = async (denoise) =>
    (await run(cache, { upscaling: "compact-x4", outscale: 4, denoise }, source, await listingOf(models))).picture;
  for (const denoise of [0, 0.3]) assert.ok(worst(await at(denoise), await expected(`compact-x4-${denoise}`)) <= 1);
  cpSync(join(UPSCALERS, "compact-x4.pth"), join(models, "compact-wdn-x4.pth"));
  assert.ok(worst(await at(0), await expected("compact-x4")) <= 1);
});

async function assertCloseToExact(fields, models) {
  using cache = tempCache();
  const exact = await run(cache, fields, portrait, models);
  const fast = await run(cache, { ...fields, speed: "fast" }, portrait, models);
  const decibels = psnr(fast.picture, exact.picture);
  assert.deepEqual(fast.notes, []);
  assert.ok(decibels >= 38 && decibels < 70, `${fields.upscaling}: ${decibels} dB`);
}

Deno.test("fast approximates the starter within 38 dB", () => assertCloseToExact(STARTER, listing));

Deno.test("fast approximates trained files within 38 dB", { ignore: lacks(TRAINED) }, async () => {
  const trained = await listingOf(TRAINED);
  await assertCloseToExact({ upscaling: "2x-AniScale", outscale: 2 }, trained);
  await assertCloseToExact({ upscaling: "4x-NMKD-YandereNeo-Superlite", outscale: 4 }, trained);
});

Deno.test("a prepared upscaler takes any size, at both speeds", async () => {
  using cache = tempCache();
  for (const speed of ["exact", "fast"]) {
    for (const [width, height] of [[1, 1], [2, 7], [13, 1], [31, 18], [65, 67]]) {
      const picture = cropped(portrait, { x: 20, y: 10, width, height });
      const plain = await run(undefined, STARTER, picture);
      const { picture: result, notes } = await run(cache, { ...STARTER, speed }, picture);
      assert.deepEqual(notes, []);
      assert.ok(
        speed === "exact" ? worst(result, plain.picture) <= 1 : psnr(result, plain.picture) >= 38,
        `${speed} at ${width} × ${height}`,
      );
    }
  }
});

Deno.test("with a cache that is off or unusable, the plain graph runs and the job says why", async () => {
  using cache = tempCache();
  const off = await run({ ...cache, maxBytes: 0 }, { ...STARTER, speed: "fast" });
  assert.match(off.notes.join("\n"), /^The upscaler runs in full precision, which is slower. The cache is off.*$/);
  assert.deepEqual(readdirSync(cache.path), []);
  assert.ok(worst(off.picture, (await run(cache, STARTER)).picture) <= 1);

  writeFileSync(join(cache.path, "file"), "");
  const blocked = await run({ ...cache, folder: join(cache.path, "file") }, { ...STARTER, speed: "fast" });
  assert.match(blocked.notes.at(-1), /^The upscaler runs unprepared, which is slower. The cache could not be used/);
  assert.equal(worst(blocked.picture, off.picture), 0);
});

Deno.test("a cancelled preparation leaves nothing in the cache", async () => {
  using cache = tempCache();
  const starter = listing.upscalers.find(({ id }) => id === STARTER.upscaling);
  for await (const { stage, part } of upscaled(source, source, starter, { platform: "cpu", fast: true, cache })) {
    assert.equal(stage, "preparing");
    if (part > 25) break;
  }
  assert.deepEqual(readdirSync(cache.folder), []);
});

Deno.test("a GPU's upscaler has one plan for both speeds", () => {
  assert.deepEqual(
    ...[true, false].map((fast) => upscalerPlan({ platform: "webgpu", fast }, { architecture: "ONNX" })),
  );
});

Deno.test("in a job with a model, an upscaler pushes only other upscalers out of a full cache", async () => {
  using cache = tempCache();
  await resultOf(new Cache(cache).make("model", async function* () {
    yield;
    return { role: "unet" };
  }));
  for (const denoise of [0.1, 0.2]) {
    await run({ ...cache, maxBytes: 1, removable: "upscaler" }, { ...STARTER, denoise });
  }
  const roles = readdirSync(cache.folder)
    .map((name) => JSON.parse(Deno.readTextFileSync(join(cache.folder, name, "manifest.json"))).role);
  assert.deepEqual(roles.sort(), ["unet", "upscaler"]);
});

Deno.test("a caller that gives no cache gets the plain graph, and no note", async () => {
  const { notes, prepared } = await run(undefined, STARTER);
  assert.deepEqual([notes, prepared], [[], false]);
});
