import assert from "node:assert/strict";
import { join } from "node:path";
import { parseInfotext } from "../../pipelines/image/infotext.ts";
import { importedFields } from "../../pipelines/request/import/fields.ts";
import { defaultParams } from "../../pipelines/request/params.ts";
import { runPipeline } from "../../pipelines/run.ts";
import { passesOfEach, stepsOfEach, Tracker } from "../../studio/jobs/progress.ts";
import { difference, REFERENCE, reference } from "../support/fixtures.ts";
import { decoded } from "../support/pictures.ts";
import { outcome, toyModel } from "../support/recipes.ts";

const SMALL = { width: 64, height: 64, steps: 2, seed: 1, highres: true };
const paramsOf = (loaded, fields) => ({ ...defaultParams(loaded.model), ...fields });
const run = (model, fields) => outcome(runPipeline(paramsOf(model, fields), { model, enhancers: {}, platform: "cpu" }));

for (const [name, request] of Object.entries(reference("highres/requests"))) {
  Deno.test(`highres, ${name}: the picture matches diffusers', in the steps that were announced`, async () => {
    using loaded = await toyModel();
    const { picture, steps } = await run(loaded, request);
    const corner = await picture.crop(0, 0, 128, 128).encode();
    const levels = await difference(corner, Deno.readFileSync(join(REFERENCE, "highres", `${name}.png`)));
    console.log(`mean difference ${levels.toFixed(4)}`);
    assert.ok(levels < 0.1);
    const [count] = stepsOfEach(paramsOf(loaded, request));
    assert.deepEqual([...new Set(steps.map(({ step }) => step))], [...Array(count + 1).keys()]);
  });
}

Deno.test("highres refines at the enlarged size, whatever it is, and each picture of a batch with its own seed", async () => {
  using loaded = await toyModel();
  const odd = { ...SMALL, width: 70, highresScale: 3.3 };
  const { pngs, picture, steps } = await run(loaded, { ...odd, batch: 2 });
  const latent = await decoded(steps.at(-1).preview);
  assert.deepEqual([picture.width, picture.height, 8 * latent.width, 8 * latent.height], [231, 211, 256, 256]);
  assert.deepEqual(pngs[1], (await run(loaded, { ...odd, seed: 2 })).pngs[0]);
  const enlarged = await run(loaded, { ...odd, highresStrength: 0 });
  assert.deepEqual([enlarged.picture.width, enlarged.steps.at(-1).step], [231, 2]);
});

Deno.test("time left weighs the refining steps by their area, until one has been timed", () => {
  const tracker = new Tracker(passesOfEach({ ...SMALL, model: "toy", batch: 1, steps: 4, highresSteps: 10 }));
  for (let step = 0; step <= 4; step++) tracker.step(0, step, 1000 * step);
  tracker.step(0, 4, 60_000);
  assert.deepEqual(tracker.progress, {
    stage: "sampling",
    queuePosition: null,
    step: 4,
    steps: 7,
    secondsLeft: 4.5 * 4,
  });
  tracker.step(0, 5, 70_000);
  assert.equal(tracker.progress.secondsLeft, 3.5 * 10);
});

Deno.test("AUTOMATIC1111's highres settings are imported, and its strength is not taken for img2img's", () => {
  const listing = { models: [], upscalers: [{ id: "realesrgan-x4plus" }], restorers: [] };
  const imported = (text, tab = "txt2img") =>
    importedFields(parseInfotext(`fox\nSize: 512x768, Denoising strength: 0.35, ${text}`), listing, tab);
  const shared = { prompt: "fox", negativePrompt: "", width: "512", height: "768" };
  const highres = { ...shared, highres: "true", highresStrength: "0.35", highresScale: "1.5" };
  assert.deepEqual(imported("Hires upscale: 1.5, Hires steps: 12, Hires upscaler: R-ESRGAN 4x+"), {
    fields: { ...highres, highresSteps: "12", highresMethod: "realesrgan-x4plus" },
    notes: [],
  });
  const { fields, notes } = imported("Hires resize: 768x0, Hires upscaler: Latent");
  assert.deepEqual(fields, highres);
  assert.match(notes[0], /: Hires upscaler "Latent"$/);
  assert.deepEqual(imported("Hires upscale: 2", "img2img").fields, { prompt: "fox", negativePrompt: "" });
});
