import assert from "node:assert/strict";
import { join } from "node:path";
import { MAX_FILE_BYTES } from "../../../pipelines/image/decode.ts";
import { upload, writeFile, writeModel } from "../../support/fixtures.ts";
import { changes, decoded, drawn, pattern, pixel } from "../../support/pictures.ts";
import { testStudio } from "../../support/studio.ts";

const PNG = { Accept: "image/png" };
const HTML = { Accept: "text/html" };
const QUICK = { model: "toy", steps: 2, seed: 1, width: 64, height: 64 };
const SOURCE = pattern(90, 60);
const source = await SOURCE.encode();
const grey = (width, height, weightAt) => drawn(width, height, (x, y) => Array(3).fill(weightAt(x, y))).encode();

async function refusal(reply) {
  const response = await reply;
  assert.equal(response.status, 422);
  return (await response.json()).fields;
}

Deno.test("a file, a data URL and a name give the same picture, as do two formats of one", async () => {
  await using studio = testStudio();
  const made = async (source) => (await studio.send("/img2img", { ...QUICK, source }, PNG)).bytes();
  const job = await (await studio.send("/img2img", { ...QUICK, source: upload("plain.heic") })).json();
  const { outputs: [name], params, size, pipeline, progress } = await studio.finished(job.id);
  assert.deepEqual([pipeline, size, progress.steps], ["img2img", { width: 27, height: 18 }, 1]);
  assert.match(name, /^img2img_1_\w+_0\.png$/);
  const expected = await studio.picture(name);
  assert.deepEqual(await made(upload("plain.png")), expected);
  assert.deepEqual(await made(`data:image/bmp;base64,${upload("24-bit.bmp").toBase64()}`), expected);
  const again = await studio.request("/img2img", { method: "POST", body: JSON.stringify(params), headers: PNG });
  assert.deepEqual(await again.bytes(), expected);
  assert.equal([...Deno.readDirSync(join(studio.data, "uploads"))].length, 1);

  for (const given of [name, ` ${name} `, `http://127.0.0.1:5000/output/${name}`]) {
    const same = await studio.post("/img2img", { source: given, strength: 0 }, PNG);
    assert.equal(changes(await decoded(expected), await decoded(await same.bytes())).count, 0);
  }
});

Deno.test("a picture that cannot be used is refused by its field, on every tab", async () => {
  await using studio = testStudio();
  const cases = [
    [source.subarray(0, 100), /PNG file is cut off/],
    [new TextEncoder().encode("hello"), /not a picture/],
    [new Uint8Array(), /empty/],
    ["../easel.db", /no picture named/],
    ["upload_/../../easel.png", /no picture named/],
    ["data:image/png;base64,@@", /not base64/],
    ["", /Needs a picture/],
  ];
  for (const [tab, field] of [["img2img", "source"], ["inpaint", "source"], ["blend", "overlay"]]) {
    for (const [value, reason] of cases) {
      assert.match((await refusal(studio.send(`/${tab}`, { source, [field]: value })))[field], reason);
    }
  }
  const json = (body) => studio.request("/img2img", { method: "POST", body: JSON.stringify(body) });
  assert.match((await refusal(json({ source: { bytes: [1] } }))).source, /Must be a file/);
  assert.equal((await json({ prompt: "x".repeat(1e6) })).status, 413);
  assert.equal((await studio.send("/img2img", [["source", source], ["source", source]])).status, 400);
  assert.equal((await studio.send("/img2img", { source }, { "Content-Length": "2000000000" })).status, 413);
});

Deno.test("a refused form keeps its fields and its pictures, even beside a file that is too large", async () => {
  await using studio = testStudio();
  const fields = {
    source,
    mask: new Uint8Array(MAX_FILE_BYTES + 5000),
    prompt: "<b>été</b>",
    left: "24",
    noise: "uniform",
  };
  const response = await studio.send("/inpaint", fields, HTML);
  const page = await response.text();
  assert.equal(response.status, 422);
  for (const kept of [/id="mask-help"><p class="error">The file is larger than 100 MB/, /&lt;b&gt;été/, /value="24"/]) {
    assert.match(page, kept);
  }
  assert.match(page, /<option value="uniform" selected/);
  const [name] = page.match(/upload_\w+\.png/);
  assert.equal(changes(SOURCE, await decoded(await studio.picture(name))).count, 0);

  const replaced = await studio.send("/inpaint", [["source", source.subarray(0, 99)], ["source", name]], HTML);
  assert.match(await replaced.text(), new RegExp(`cut off.*value="${name}"`, "s"));
});

Deno.test("a mask is scaled to the source, or refused with what to do", async () => {
  await using studio = testStudio();
  const inpaint = (fields, headers) => studio.send("/inpaint", { ...QUICK, source, ...fields }, headers);
  for (const scale of [1 / 3, 2]) {
    const mask = await grey(90 * scale, 60 * scale, (x) => x < 30 * scale ? 255 : 0);
    const { left, right, bottom } = changes(SOURCE, await decoded(await (await inpaint({ mask }, PNG)).bytes()));
    assert.ok(left === 0 && bottom === 59 && Math.abs(right - 29) <= 2, `${right}`);
  }
  assert.match((await refusal(inpaint({ mask: await grey(64, 64, () => 255) }))).mask, /64 × 64.*90 × 60/);
  assert.match((await refusal(inpaint({}))).mask, /no mask.*paint in white.*border/);
  assert.match((await refusal(inpaint({ mask: await grey(90, 60, () => 0) }))).mask, /all black or transparent/);
  assert.match((await refusal(inpaint({ rectangle: "90 0 5 5" }))).rectangle, /outside the source, which is 90 × 60/);
  assert.deepEqual(
    Object.keys(await refusal(inpaint({ rectangle: "1,2,3", fillColor: "blurple", onlyMasked: "maybe", top: -1 }))),
    ["rectangle", "onlyMasked", "fillColor", "top"],
  );
  assert.match((await refusal(inpaint({ source: await grey(16000, 2, () => 0), left: 512 }))).source, /16512 × 2/);

  const job = await (await inpaint({ right: 10, bottom: 33, fillColor: " RebeccaPurple", rectangle: "1;2; 3x4" }))
    .json();
  assert.deepEqual([job.size, job.params.fillColor, job.params.rectangle], [
    { width: 100, height: 93 },
    "#663399",
    "1, 2, 3, 4",
  ]);
});

Deno.test("the five mask operations run on the server, and start no job", async () => {
  await using studio = testStudio();
  const mask = await grey(90, 60, (x) => [0, 1, 100, 254, 255][x] ?? 0);
  const cases = {
    "fill-black": [0, 0, 0, 0, 0, 0],
    "fill-white": [255, 255, 255, 255, 255, 255],
    "invert": [255, 254, 155, 1, 0, 0],
    "gray-to-black": [0, 0, 0, 0, 255, 255],
    "gray-to-white": [0, 255, 255, 255, 255, 255],
    "": [0, 1, 100, 254, 255, 255],
  };
  for (const [operation, expected] of Object.entries(cases)) {
    const names = await (await studio.send("/inpaint/pictures", { source, mask, operation, rectangle: "5,0,9,9" }))
      .json();
    const result = await decoded(await studio.picture(names.mask));
    assert.deepEqual(expected.map((_, x) => pixel(result, x, 0)[0]), expected, operation);
  }
  const misfit = { source, mask: await grey(9, 9, () => 0) };
  assert.match((await refusal(studio.send("/blend/pictures", { ...misfit, operation: "invert" }))).mask, /9 × 9/);
  assert.equal((await studio.send("/blend/pictures", { ...misfit, operation: "fill-white" })).status, 200);
  assert.match((await refusal(studio.send("/blend/pictures", { operation: "invert" }))).source, /source first/);
  assert.match(
    (await refusal(studio.send("/blend/pictures", { source, operation: "x" }))).operation,
    /one of fill-black/,
  );
  assert.deepEqual(studio.runners(), []);
});

Deno.test("blend mixes two pictures through a mask, and leaves the loaded model alone", async () => {
  await using studio = testStudio();
  const fields = {
    source: await grey(90, 60, () => 100),
    overlay: await grey(40, 40, () => 200),
    mask: await grey(90, 60, (x) => [0, 51, 255][x] ?? 0),
  };
  const blend = async () => studio.finished((await (await studio.send("/blend", fields)).json()).id);
  const { outputs, notes } = await blend();
  const picture = await decoded(await studio.picture(outputs[0]));
  assert.deepEqual([picture.width, ...[0, 1, 2].map((x) => pixel(picture, x, 0)[0])], [90, 100, 120, 200]);
  assert.match(notes[0], /40 × 40.*cropped to cover 90 × 60/);
  for (const next of [studio.submit, blend, studio.submit]) {
    assert.equal((await studio.finished((await next()).id)).status, "done");
  }
  assert.equal(studio.runners().length, 1);
});

Deno.test("a model that cannot do a tab's job is disabled there, and refused in the same words", async () => {
  await using studio = testStudio({
    prepare({ models }) {
      writeModel(join(models, "a-nine"), "diffusers-2022", { unet: "unet-inpaint", vae_encoder: "encoder-random" });
      writeModel(join(models, "b-blind"));
      writeFile(join(writeModel(join(models, "c-torn")), "vae_encoder/model.onnx"), "torn");
    },
  });
  const cases = [
    ["txt2img", "a-nine", /inpainting model/, "b-blind"],
    ["img2img", "a-nine", /inpainting model/, "toy"],
    ["img2img", "b-blind", /cannot read pictures.*no vae_encoder/, "toy"],
    ["inpaint", "c-torn", /cannot read pictures.*cut off/, "a-nine"],
  ];
  for (const [tab, model, reason, usual] of cases) {
    const page = await (await studio.request(`/${tab}`, { headers: HTML })).text();
    const [, shown] = page.match(new RegExp(`<option value="${model}" disabled="">${model}: ([^<]+)`));
    assert.match(shown, reason);
    assert.equal((await refusal(studio.post(`/${tab}`, { model }))).model, `Cannot use "${model}". ${shown}`);
    assert.match(page, new RegExp(`<option value="${usual}" selected`));
  }
  const { models } = await (await studio.request("/models")).json();
  assert.deepEqual(models.map(({ pipelines }) => pipelines.join()).slice(0, 4), [
    "inpaint",
    "txt2img",
    "txt2img",
    "txt2img,img2img,inpaint",
  ]);
});
