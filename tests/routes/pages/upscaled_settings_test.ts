import assert from "node:assert/strict";
import { settingsFile } from "../../support/imports.ts";
import { testStudio } from "../../support/studio.ts";

const JPEG = settingsFile("automatic1111.jpg");
const PNG = { Accept: "image/png" };
const SETTINGS = { scheduler: "dpm-2m-sde", spacing: "karras", clipSkip: "2", seed: "123456789012345", rng: "philox" };

Deno.test("an AUTOMATIC1111 JPEG's settings are drawn with, and every upscaled copy loads them again", async () => {
  await using studio = testStudio();
  const loaded = async (settingsFrom) => (await (await studio.send("/txt2img/import", { settingsFrom })).json()).params;
  const original = await loaded(JPEG);
  assert.partialDeepStrictEqual(original, SETTINGS);

  const job = await studio.finished((await studio.submit({ ...original, model: "starter", width: 64, height: 64 })).id);
  assert.equal(job.status, "done", job.error);
  const drawn = await loaded(await studio.picture(job.outputs[0]));
  assert.partialDeepStrictEqual(drawn, { ...SETTINGS, prompt: original.prompt });

  const upscaled = async (source) =>
    (await studio.send("/upscale", { source, upscaling: "lanczos", outscale: 2 }, PNG)).bytes();
  const extras = async (fields) => {
    const reply = await studio.json("/sdapi/v1/extra-single-image", {
      image: JPEG.toBase64(),
      upscaler_1: "Lanczos",
      ...fields,
    });
    return Uint8Array.fromBase64((await reply.json()).image);
  };
  const copies = [
    [drawn, await upscaled(job.outputs[0])],
    [drawn, await upscaled(await studio.picture(job.outputs[0]))],
    [original, await upscaled(await upscaled(JPEG))],
    [original, await extras({})],
    [original, await extras({ resize_mode: 1, upscaling_resize_w: 16, upscaling_resize_h: 12 })],
  ];
  for (const [expected, copy] of copies) {
    const { upscaling, outscale: _, ...settings } = await loaded(copy);
    assert.deepEqual([settings, upscaling], [expected, "lanczos"]);
  }
});

Deno.test("a request takes other programs' names of schedulers and spacings", async () => {
  await using studio = testStudio();
  const { params } = await studio.submit({ scheduler: "k_dpmpp_2s_a", spacing: "SGM Uniform" });
  assert.deepEqual([params.scheduler, params.spacing], ["dpm-2s-a", "trailing"]);
  const joined = (await studio.submit({ scheduler: "DPM++ 2M Karras" })).params;
  assert.deepEqual([joined.scheduler, joined.spacing], ["dpm-multi", "karras"]);

  const request = {
    sampler_name: "k_dpmpp_3m_sde",
    steps: 2,
    width: 64,
    height: 64,
    seed: 2 ** 40,
    subseed: 3,
    subseed_strength: 0.2,
    override_settings: { randn_source: "NV" },
  };
  const { info, warnings } = await (await studio.json("/sdapi/v1/txt2img", request)).json();
  assert.deepEqual(warnings, []);
  assert.match(
    JSON.parse(info).infotexts[0],
    /3M SDE, Schedule type: Exponential, .*Seed: 1099511627776, .*Variation seed: 3, Variation seed strength: 0.2, RNG: NV/,
  );
});
