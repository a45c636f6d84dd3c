// The requests of Open WebUI and SillyTavern, in their order and spelling.

import assert from "node:assert/strict";
import { join } from "node:path";
import { difference, family, referencePicture, until, writeFile } from "../../support/fixtures.ts";
import { NAN_UNET } from "../../support/graphs.ts";
import { changes, decoded, drawn, pattern, pixel } from "../../support/pictures.ts";
import { LONG_JOB, testStudio } from "../../support/studio.ts";

const QUICK = { width: 64, height: 64, steps: 2 };
const first = ({ images }) => Uint8Array.fromBase64(images[0]);

function caller(studio, Authorization = "") {
  const post = (route, body) => studio.json(`/sdapi/v1/${route}`, body, { Authorization });
  return {
    post,
    get: (route) => studio.get(`/sdapi/v1/${route}`, { Authorization }),
    async ask(route, body) {
      const response = await post(route, body);
      const reply = await response.json();
      assert.equal(response.status, 200, reply?.detail);
      return reply;
    },
  };
}

Deno.test("Open WebUI connects, picks a model and generates", async () => {
  await using studio = testStudio();
  const { get, ask } = caller(studio);
  const options = await get("options");
  const { title } = (await get("sd-models")).find(({ model_name }) => model_name === "starter");
  assert.equal(await ask("options", { ...options, sd_model_checkpoint: title }), null);
  assert.deepEqual([options.sd_model_checkpoint, (await get("options")).sd_model_checkpoint], ["toy", "starter"]);
  const { images, info, warnings } = await ask("txt2img", {
    prompt: "sea",
    batch_size: 2,
    ...QUICK,
    negative_prompt: "",
  });
  assert.deepEqual([images.length, JSON.parse(info).sd_model_name, warnings], [2, "starter", []]);

  const body = { model: "dall-e-2", prompt: "sea", n: 1, size: "64x64", response_format: "b64_json" };
  const { data } = await (await studio.json("/v1/images/generations", body)).json();
  const edit = await studio.send("/v1/images/edits", { ...body, image: Uint8Array.fromBase64(data[0].b64_json) });
  assert.equal((await decoded(Uint8Array.fromBase64((await edit.json()).data[0].b64_json))).width, 64);
});

Deno.test("SillyTavern fills its menus, changes the model and generates diffusers' picture", async () => {
  await using studio = testStudio();
  const { get, ask } = caller(studio, "Basic ");
  for (const list of ["sd-models", "samplers", "schedulers", "upscalers", "latent-upscale-modes", "sd-vae"]) {
    assert.ok((await get(list)).every((entry) => entry.name ?? entry.title), list);
  }
  assert.equal((await studio.request("/sdapi/v1/sd-modules")).status, 404);
  await ask("options", { sd_model_checkpoint: "toy.safetensors [0123456789]" });
  const { progress, state } = await get("progress");
  assert.deepEqual([progress, state.job_count, "forge_preset" in await get("options")], [0, 0, false]);
  const { prompt, negativePrompt, scheduler, steps, cfg, width, height, seed } = family("diffusers-2022").request;
  const body = {
    ...{
      url: "http://localhost:5000",
      auth: "me:secret",
      prompt,
      negative_prompt: negativePrompt,
      steps,
      width,
      height,
      seed,
    },
    ...{ sampler_name: scheduler, scheduler: "normal", cfg_scale: cfg, restore_faces: false, enable_hr: false },
    ...{
      hr_upscaler: "None",
      hr_scale: 1,
      hr_additional_modules: [],
      denoising_strength: 0.7,
      hr_second_pass_steps: 0,
    },
    ...{ override_settings: { CLIP_stop_at_last_layers: 1 }, override_settings_restore_afterwards: true, clip_skip: 1 },
    ...{ save_images: true, send_images: true, do_not_save_grid: false, do_not_save_samples: false },
  };
  const reply = await ask("txt2img", body);
  assert.ok(await difference(first(reply), referencePicture("diffusers-2022")) < 0.5);
  assert.deepEqual([reply.warnings, JSON.stringify(reply).includes("secret")], [[], false]);
  const skipping = await ask("txt2img", { ...body, override_settings: { CLIP_stop_at_last_layers: 12 }, novelty: 1 });
  assert.deepEqual(skipping.warnings.map((warning) => warning.split(":")[0]), ["CLIP_stop_at_last_layers", "novelty"]);
});

Deno.test("a caller's interrupt and choice of model touch nobody else", async () => {
  await using studio = testStudio();
  const [one, other, browser] = [caller(studio, "Basic b25lOg=="), caller(studio), studio.browser()];
  await one.ask("options", { sd_model_checkpoint: "starter" });
  const browsing = (await browser.post("/txt2img", LONG_JOB)).address.split("/")[2];
  const waiting = one.ask("txt2img", QUICK);
  await until(async () => (await one.get("progress")).state.job_count === 1);
  assert.deepEqual([(await other.get("progress")).progress, (await other.get("options")).sd_model_checkpoint], [
    0,
    "toy",
  ]);
  await other.ask("interrupt");
  assert.match((await one.get("progress")).textinfo, /number 1/);
  await one.ask("interrupt");
  assert.deepEqual((await waiting).images, []);
  await one.ask("interrupt");
  const { status, params } = await studio.job(browsing);
  assert.deepEqual([status, params.model], ["running", "toy"]);
});

Deno.test("img2img resizes and masks as AUTOMATIC1111 does", async () => {
  await using studio = testStudio();
  const { ask } = caller(studio);
  const base64 = async (picture) => (await picture.encode()).toBase64();
  const stripes = await base64(drawn(256, 64, (x) => [x < 64 ? 255 : 0, 0, 0]));
  for (const [resize_mode, expected] of [[0, 255], [1, 0], [2, 255]]) {
    const reply = await ask("img2img", { ...QUICK, init_images: [stripes], denoising_strength: 0, resize_mode });
    assert.equal(pixel(await decoded(first(reply)), 4, 4)[0], expected);
  }
  const source = pattern(128, 64);
  const mask = await base64(drawn(128, 64, (x) => [0, 0, 0, x < 64 ? 100 : 200]));
  const changed = async (fields) => {
    const reply = await ask("img2img", {
      ...QUICK,
      init_images: [await base64(source)],
      mask,
      mask_blur: 0,
      ...fields,
    });
    const { left, right } = changes(source, await decoded(first(reply)));
    return [left, right];
  };
  assert.deepEqual([await changed({}), await changed({ inpainting_mask_invert: 1 })], [[64, 127], [0, 63]]);
  const [left] = await changed({ mask_blur: 4, inpaint_full_res: false, width: 128 });
  assert.ok(left > 48 && left < 60, `${left}`);
});

Deno.test("errors name the caller's field, in each protocol's shape", async () => {
  await using studio = testStudio();
  const { post } = caller(studio);
  const image = (await pattern(8, 8).encode()).toBase64();
  const refusals = [
    ["txt2img", { cfg_scale: 99, n_iter: 9, batch_size: 2 }, /^cfg_scale: .*batch_size × n_iter: /],
    ["txt2img", { sampler_name: "Restart", scheduler: "KL Optimal" }, /^sampler_name: .*scheduler: /],
    [
      "txt2img",
      { tiling: true, subseed_strength: 0.2, styles: ["a"] },
      /^tiling: .*styles: /,
    ],
    ["txt2img", {
      alwayson_scripts: { Off: { args: [false] }, Idle: { args: [{ enabled: false }] }, ControlNet: { args: [{}] } },
    }, /"ControlNet"/],
    [
      "txt2img",
      { override_settings: { sd_model_checkpoint: "gone", sd_vae: "x.pt" } },
      /^sd_vae: .*sd_model_checkpoint: /,
    ],
    ["txt2img", { restore_faces: true }, /^restore_faces: Needs a face model/],
    ["img2img", {}, /^init_images: /],
    ["img2img", { init_images: ["http://localhost/a.png"] }, /^init_images: Must be a picture/],
    ["extra-single-image", { image, upscaler_1: "SwinIR 4x" }, /^upscaler_1: Must be one of/],
    ["extra-single-image", { image, gfpgan_visibility: 1 }, /^gfpgan_visibility: /],
    ["txt2img", { eta: 0 }, /^eta: /],
    ["extra-batch-images", { imageList: [{ data: image }, { data: "AAAA" }] }, /^imageList\[1\]: /],
    ["options", { enable_emphasis: false, tiling: false, samples_save: true }, /^enable_emphasis: [^:]*: [^:]*$/],
  ];
  for (const [route, body, reason] of refusals) {
    const response = await post(route, body);
    const reply = await response.json();
    assert.deepEqual([response.status, Object.keys(reply)], [422, ["error", "detail", "body", "errors"]]);
    assert.match(reply.detail, reason);
  }
  const openAi = async (body) => (await (await studio.json("/v1/images/generations", body)).json()).error;
  const fields = [{ prompt: null }, { size: "big" }, { n: 99 }, { stream: true }, { frame_count: 2 }];
  for (const body of fields) assert.equal((await openAi({ prompt: "sea", ...body })).param, Object.keys(body)[0]);

  writeFile(join(studio.models, "toy/unet/model.onnx"), NAN_UNET);
  assert.match((await (await post("txt2img", QUICK)).json()).detail, /NaN/);
  assert.equal((await openAi({ prompt: "sea", size: "64x64" })).type, "server_error");
});
