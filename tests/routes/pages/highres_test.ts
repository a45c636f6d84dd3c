import assert from "node:assert/strict";
import { join } from "node:path";
import { difference, pngTexts, REFERENCE, reference, writeModel } from "../../support/fixtures.ts";
import { decoded } from "../../support/pictures.ts";
import { testStudio } from "../../support/studio.ts";

const REQUEST = reference("highres/requests").lanczos;
const EXPECTED = Deno.readFileSync(join(REFERENCE, "highres/lanczos.png"));

Deno.test("highres gives diffusers' picture by each protocol, and its PNG and job fill the form again", async () => {
  await using studio = testStudio();
  const job = await studio.finished((await studio.submit(REQUEST)).id);
  const png = await studio.picture(job.outputs[0]);
  assert.ok(await difference(png, EXPECTED) < 0.5);
  assert.deepEqual([job.size, job.progress.steps], [{ width: 128, height: 128 }, 5 + 3]);
  assert.match(
    pngTexts(png)[0].text,
    /Size: 64x64, .*Denoising strength: 0.45, Hires upscale: 2, Hires steps: 7, Hires upscaler: Lanczos,/,
  );
  const { params, notes } = await (await studio.send("/txt2img/import", { settingsFrom: png })).json();
  assert.deepEqual([(await studio.submit(params)).params, notes], [job.params, []]);
  const page = await studio.browser().visit(`/txt2img?from=${job.id}`);
  assert.deepEqual(page.values("highresScale", "highresSteps", "highresStrength"), ["2", "7", "0.45"]);
  assert.match(page.html, /<input id="highres"[^>]* checked/);

  const onnxWeb = await (await studio.post(`/api/txt2img?${new URLSearchParams(REQUEST)}`)).json();
  assert.deepEqual([onnxWeb.size.width, onnxWeb.input_size.width, onnxWeb.highres.enabled], [128, 64, true]);
  assert.deepEqual((await studio.job(onnxWeb.output.split("_").at(-2))).params, job.params);

  const { prompt, negativePrompt: negative_prompt, seed, steps, cfg: cfg_scale, width, height } = REQUEST;
  const body = { prompt, negative_prompt, seed, steps, cfg_scale, width, height, sampler_name: "Euler a" };
  const fix = { enable_hr: true, hr_second_pass_steps: 7, denoising_strength: 0.45, hr_prompt: "" };
  const ways = [[{ hr_scale: 2, hr_upscaler: "Lanczos" }, 0], [
    { hr_scale: 3, hr_resize_y: 128, hr_upscaler: "Latent" },
    1,
  ]];
  for (const [more, warnings] of ways) {
    const reply = await (await studio.json("/sdapi/v1/txt2img", { ...body, ...fix, ...more })).json();
    assert.deepEqual([Uint8Array.fromBase64(reply.images[0]), reply.warnings.length], [png, warnings]);
  }
});

Deno.test("highres goes with a grid, the fast speed, an upscaler and upscaling afterwards", async () => {
  await using studio = testStudio();
  const fields = { highres: true, highresMethod: "upscale", speed: "fast", upscaling: "lanczos", outscale: 1.5 };
  const job = await studio.finished((await studio.submit({ ...fields, across: "steps", acrossValues: "2, 8" })).id);
  assert.deepEqual([job.error, job.params.highresMethod, job.progress.steps], [null, "starter-x4", 2 + 1 + 8 + 2]);
  const [grid, , cell] = await Promise.all(job.outputs.map(studio.picture));
  assert.deepEqual([(await decoded(cell)).width, job.size.width], [192, 192]);
  assert.match(pngTexts(cell)[0].text, /Hires steps: 8, Hires upscaler: starter-x4, Postprocess upscaler: lanczos/);
  assert.match(pngTexts(grid)[0].text, /Hires upscale: 2, Hires steps: 0/);
});

Deno.test("highres that cannot be done is refused with the way out, and its fields count only when it is on", async () => {
  await using studio = testStudio();
  writeModel(join(studio.models, "fixed"), "browser-demo", { vae_encoder: "encoder-random" });
  writeModel(join(studio.models, "blind"));
  const refusals = [
    [{ width: 1280 }, /^highresScale: Would refine at 2560 × 128, .*use at most 1.6,/],
    [{ width: 512, highresIterations: 3 }, /^highresScale: .*use at most 1.58, or use fewer rounds/],
    [{ model: "fixed" }, /^highres: .*exported for 64 × 64: turn it off, and upscale instead/],
    [{ model: "blind" }, /^highres: Needs a model that can read pictures/],
    [{ highresMethod: "nearest" }, /^highresMethod: Must be one of lanczos, bilinear, upscale, starter-x4/],
    [{ width: 1024, height: 1024, outscale: 8 }, /^outscale: Would give 16384 × 16384/],
  ];
  for (const [fields, reason] of refusals) {
    assert.match((await studio.submit({ highres: true, ...fields })).error, reason);
  }
  const body = { enable_hr: true, hr_resize_x: 1024, hr_resize_y: 768, hr_prompt: "another" };
  assert.match((await (await studio.json("/sdapi/v1/txt2img", body)).json()).detail, /^hr_resize_x: .*hr_prompt: /);

  const off = { highres: false, highresScale: 1, highresSteps: 0, highresStrength: 0.1, highresMethod: "lanczos" };
  assert.deepEqual(Object.keys((await studio.submit(off)).params).filter((name) => name in off), []);
  const query = new URLSearchParams({ ...off, highresSteps: 500, width: 64, height: 64 });
  assert.deepEqual((await (await studio.post(`/api/txt2img?${query}`)).json()).warnings, []);
});
