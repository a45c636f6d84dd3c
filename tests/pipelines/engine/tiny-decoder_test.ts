import assert from "node:assert/strict";
import { join } from "node:path";
import { resultOf } from "../../../lib/generators.ts";
import { normalStream } from "../../../pipelines/diffusion/random.ts";
import { GPU } from "../../../pipelines/engine/gpu/gpu.ts";
import { PreviewBudget } from "../../../pipelines/engine/preview-budget.ts";
import { SharpPreviews } from "../../../pipelines/engine/sharp-previews.ts";
import { decodedBy, decodeTiny, loadTinyDecoder, loadWithTinyDecoder } from "../../../pipelines/engine/tiny-decoder.ts";
import { SD_LATENT } from "../../../pipelines/families/sd/latent-format.ts";
import { Library } from "../../../pipelines/models/library.ts";
import { admit } from "../../../pipelines/request/admit.ts";
import { chosenModels } from "../../../pipelines/request/enhancement/checks.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import { caseNamed, writeCase } from "../../support/checkpoints.ts";
import { worst } from "../../support/enhancers.ts";
import { tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";
import { imitatedGpu } from "../../support/gpu.ts";
import { missingKernels } from "../../support/kernels.ts";
import { decoded } from "../../support/pictures.ts";
import { outcome } from "../../support/recipes.ts";
import { CPU_ONLY, testStudio } from "../../support/studio.ts";
import { filledWith, TAESD } from "../../support/taesd.ts";

const MODEL = { latent: SD_LATENT };
const SIZE = { width: 56, height: 40 };
const LATENT = normalStream(0)(4 * 5 * 7).map((value) => 2 * value);
const UNLIMITED = { stepped() {}, previewed() {}, affords: () => true };

async function installed(folder, name, bytes) {
  writeFile(join(folder, name), bytes);
  return (await new Library(folder).list()).tinyAutoencoders[0];
}

/** A toy SD 2 with a tiny decoder beside it. `load` takes the one that is to decode the picture. */
async function toy(bytes) {
  const folder = tempFolder();
  writeModel(join(folder.path, "sd2"), "sd-turbo");
  const tiny = await installed(folder.path, "taesd.safetensors", bytes);
  const listing = await new Library(folder.path).list();
  const fields = { model: "sd2", prompt: "a fox", seed: 1, steps: 3, width: 64, height: 64 };
  const { params } = await admit(fields, "txt2img", { listing, probes: CPU_ONLY });
  return {
    ...folder,
    tiny,
    load: (tiny) => resultOf(loadWithTinyDecoder(listing.models[0], { platform: "cpu" }, {}, tiny)),
    draw: (loaded) => outcome(txt2img(loaded, params)),
  };
}

const partsOf = ({ sessions }) => sessions.map(({ source }) => source.part).sort();
const widthsOf = ({ steps }) => Promise.all(steps.slice(1).map(async ({ preview }) => (await decoded(preview)).width));

Deno.test("each layout of TAESD decodes as diffusers does", async () => {
  for (const layout of ["pth", "half", "combined", "diffusers"]) {
    using folder = tempFolder();
    const tiny = await installed(folder.path, layout === "pth" ? "taesd.pth" : "taesd.safetensors", TAESD[layout]);
    await using session = await loadTinyDecoder(tiny, "cpu");
    const picture = await decodeTiny(decodedBy(MODEL, tiny), session, LATENT, SIZE);
    assert.ok(worst(picture, await decoded(TAESD.decoded)) <= 1, layout);
  }
});

Deno.test("a job gets the tiny decoder of its model's family, or none", async () => {
  using folder = tempFolder();
  writeCase(folder.path, caseNamed("sd1"), caseNamed("sdxl"));
  async function chosen(speed) {
    const listing = await new Library(folder.path).list();
    return ["sd1", "xl", "starter"].map((model) => chosenModels({ model, speed }, listing))
      .map(({ tinyDecoder, previewDecoder }) => [tinyDecoder?.id, previewDecoder?.id].join());
  }
  writeFile(join(folder.path, "taesdxl.pth"), TAESD.pth);
  assert.deepEqual(await chosen("fast"), [",", "taesdxl,taesdxl", ","]);
  writeFile(join(folder.path, "taesd.pth"), TAESD.pth);
  assert.deepEqual(await chosen("fast"), ["taesd,taesd", "taesdxl,taesdxl", ","]);
  assert.deepEqual(await chosen("exact"), [",taesd", ",taesdxl", ","]);
});

Deno.test("sharp previews leave the picture as it is, and TAESD as the decoder spares loading the full one", async () => {
  using model = await toy(TAESD.half);
  const loaded = await model.load();
  const rough = await model.draw(loaded);
  await using previews = loaded.previews = new SharpPreviews(loaded.model, model.tiny, "cpu", UNLIMITED);
  const sharp = await model.draw(loaded);
  assert.deepEqual([await widthsOf(rough), await widthsOf(sharp)], [[8, 8, 8], [64, 64, 64]]);
  assert.deepEqual(sharp.pngs, rough.pngs);

  const quick = Object.assign(await model.load(model.tiny), { previews });
  const drawn = await model.draw(quick);
  assert.deepEqual(partsOf(quick), ["TAESD decoder", "UNet", "text encoder"]);
  assert.deepEqual(await widthsOf(drawn), [64, 64, 8]);
  // The last step's guess is the final latent.
  assert.ok(worst(drawn.picture, await decoded(sharp.steps.at(-1).preview)) <= 1);
  assert.deepEqual(partsOf(await model.load({ ...model.tiny, latentSpace: "sdxl" })), partsOf(loaded));
});

Deno.test("a damaged tiny decoder gives way to the model's own, and to rough previews", async () => {
  // The first fails as it loads, the second as it runs, and the third has gone since it was listed.
  for (const [byte, cause] of [[255, /NaN/], [0, /one flat colour/], [undefined, /No such file|cannot find/]]) {
    using model = await toy(filledWith(TAESD.half, byte));
    if (byte === undefined) Deno.removeSync(model.tiny.path);
    const [own, loaded] = [await model.load(), await model.load(model.tiny)];
    const previews = loaded.previews = new SharpPreviews(loaded.model, model.tiny, "cpu", UNLIMITED);
    const expected = await model.draw(own);
    for (const drawn of [await model.draw(loaded), await model.draw(loaded)]) {
      assert.deepEqual([drawn.pngs, await widthsOf(drawn)], [expected.pngs, [8, 8, 8]]);
    }
    assert.deepEqual(partsOf(loaded), partsOf(own));
    for (const notes of [loaded.notes, previews.notes]) {
      assert.equal(notes.length, 1);
      assert.match(notes[0], cause);
      assert.ok(!notes[0].includes(model.path));
    }
  }
});

/** The steps that get a preview, in a job whose steps take 100 ms each. */
function afforded(budget, steps, cost, pixels = 1) {
  budget.beginJob();
  return Array.from({ length: steps }, (_, i) => i + 1).filter(() => {
    budget.stepped(100);
    const affords = budget.affords(pixels);
    if (affords) budget.previewed(cost, pixels);
    return affords;
  });
}

Deno.test("previews take a twentieth of the time, and a slow first one is paid off", () => {
  const budget = new PreviewBudget();
  for (let job = 0; job < 3; job++) assert.deepEqual(afforded(budget, 4, 10), []);
  assert.deepEqual(afforded(budget, 12, 10), [5, 7, 8, 9, 10, 12]);
  assert.deepEqual(afforded(budget, 20, 40, 4), [8, 16]);

  const compiling = new PreviewBudget();
  assert.deepEqual(afforded(compiling, 10, 150), [5]);
  assert.deepEqual(afforded(compiling, 20, 5), []);
  assert.deepEqual(afforded(compiling, 8, 5), [5, 6, 7, 8]);
});

Deno.test("a sharp preview stays for a second, and a large one is shrunk", async () => {
  using folder = tempFolder();
  const tiny = await installed(folder.path, "taesd.pth", TAESD.pth);
  let [time, asked] = [0, 0];
  const once = { ...UNLIMITED, affords: () => asked++ === 0 };
  await using previews = new SharpPreviews(MODEL, tiny, "cpu", once, () => time);
  const step = () => previews.afterStep(normalStream(0)(4 * 128 * 8), { width: 1024, height: 64 });
  const png = await step();
  const { width, height } = await decoded(png);
  assert.deepEqual([width, height], [512, 32]);
  time = 900;
  assert.equal(await step(), png);
  time = 1100;
  assert.equal(await step(), undefined);
});

Deno.test("previews run on a GPU that has room, and else on the CPU", async () => {
  for (const platform of ["cuda", "directml", "webgpu"]) {
    for (const [job, loads] of [[{}, 1], [{ vramBytes: 1e6 }, 0], [{ thrift: 1 }, 0]]) {
      await using gpu = imitatedGpu(platform);
      const tiny = await installed(gpu.models, "taesd.pth", TAESD.pth);
      GPU.begin({ platform, ...job });
      await using previews = new SharpPreviews(MODEL, tiny, platform, UNLIMITED);
      assert.ok(worst(await decoded(await previews.afterStep(LATENT, SIZE)), await decoded(TAESD.decoded)) <= 1);
      assert.deepEqual([gpu.loads.length, [...GPU.notes]], [loads, []]);
      for (const { graphs } of gpu.loads) assert.deepEqual(missingKernels(graphs[0].document, platform), []);
    }
  }
});

Deno.test("a runner takes up TAESDXL for previews without restarting, and fast decodes with it", async () => {
  await using studio = testStudio({ prepare: ({ models }) => writeCase(models, caseNamed("sdxl")) });
  const fields = { model: "xl", width: 64, height: 64, steps: 2 };
  const run = async (more) => studio.finished((await studio.submit({ ...fields, ...more })).id);
  await run();
  writeFile(join(studio.models, "vae_approx/taesdxl_decoder.pth"), TAESD.pth);
  const { id } = await studio.submit({ ...fields, steps: 200, batch: 16 });
  let width;
  for await (const { preview } of studio.core.queue.watch([id], new AbortController().signal)) {
    width = preview && (await decoded(Uint8Array.fromBase64(preview))).width;
    if (width === 64) break;
  }
  assert.deepEqual([width, studio.runners().length], [64, 1]);
  await studio.post(`/jobs/${id}/cancel`);
  assert.match((await run({ speed: "fast" })).notes.join(), /Decoded by TAESDXL/);
});
