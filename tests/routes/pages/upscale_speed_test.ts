import assert from "node:assert/strict";
import { worst } from "../../support/enhancers.ts";
import { pngTexts, until } from "../../support/fixtures.ts";
import { decoded, pattern } from "../../support/pictures.ts";
import { testStudio } from "../../support/studio.ts";

const source = await pattern(40, 32).encode();
const QUICK = { model: "toy", steps: 1, width: 64, height: 64, seed: 1 };

async function made(studio, path, fields) {
  const job = await studio.finished((await (await studio.send(path, fields)).json()).id);
  assert.equal(job.status, "done", job.error);
  const png = await studio.picture(job.outputs[0]);
  return { ...job, png, picture: await decoded(png), text: pngTexts(png)[0].text };
}

Deno.test("an upscale is exact unless it asks for fast, and repeats at its own speed", async () => {
  await using studio = testStudio();
  const usual = await made(studio, "/upscale", { source });
  const exact = await made(studio, "/upscale", { source, speed: "exact" });
  const fast = await made(studio, "/upscale", { source, speed: "fast" });
  assert.deepEqual([usual.params.speed, fast.params.speed, exact.png], [undefined, "fast", usual.png]);
  assert.ok(worst(fast.picture, exact.picture) > 0);

  const browser = studio.browser();
  await browser.post("/upscale", { speed: "fast" });
  for (const [job, speed] of [[usual, "exact"], [fast, "fast"]]) {
    assert.deepEqual((await made(studio, "/upscale", job.params)).png, job.png);
    assert.deepEqual((await browser.visit(`/upscale?from=${job.id}`)).values("speed"), [speed]);
  }
  const refused = await studio.send("/upscale", { source, speed: "quick" });
  assert.match(await refused.text(), /speed.*exact, fast/);
});

Deno.test("Lanczos keeps no speed", async () => {
  await using studio = testStudio();
  const { params, text } = await made(studio, "/upscale", { source, upscaling: "lanczos", speed: "fast" });
  assert.equal(params.speed, undefined);
  assert.doesNotMatch(text, /speed/i);
});

Deno.test("a picture tells the speed of its last upscale apart from that of its drawing", async () => {
  await using studio = testStudio();
  const loaded = async (tab, { png }) => (await (await studio.send(`/${tab}/import`, { settingsFrom: png })).json());
  const speeds = async (
    job,
  ) => [(await loaded("txt2img", job)).params.speed, (await loaded("upscale", job)).params.speed];
  const drawnExactly = await made(studio, "/txt2img", QUICK);
  assert.deepEqual(await speeds(await made(studio, "/upscale", { source: drawnExactly.png, speed: "fast" })), [
    undefined,
    "fast",
  ]);
  const drawnFast = await made(studio, "/txt2img", { ...QUICK, speed: "fast", upscaling: "starter-x4", outscale: 1 });
  assert.deepEqual(await speeds(drawnFast), ["fast", "fast"]);
  assert.deepEqual(await speeds(await made(studio, "/upscale", { source: drawnFast.png })), ["fast", undefined]);
});

Deno.test("the upscaler of a job that diffuses follows its speed", async () => {
  await using studio = testStudio();
  const highres = { highres: true, highresMethod: "starter-x4", highresScale: 2, highresStrength: 0 };
  const last = { upscaling: "starter-x4", outscale: 2 };
  const jobs = [
    ["/txt2img", {}, last],
    ["/txt2img", {}, highres],
    ["/img2img", { source }, last],
    ["/inpaint", { source, left: 8 }, last],
  ];
  for (const [path, fields, upscaling] of jobs) {
    const { png } = await made(studio, path, { ...QUICK, ...fields, speed: "fast" });
    const apart = await made(studio, "/upscale", { source: png, ...last, speed: "fast" });
    const together = await made(studio, path, { ...QUICK, ...fields, ...upscaling, speed: "fast" });
    assert.equal(worst(together.picture, apart.picture), 0, path);
  }
});

Deno.test("the other protocols' upscales take the speed too", async () => {
  await using studio = testStudio();
  const fields = { image: source.toBase64(), upscaler_1: "starter-x4", speed: "fast" };
  const { image, warnings } = await (await studio.json("/sdapi/v1/extra-single-image", fields)).json();
  assert.deepEqual(warnings, []);
  assert.match(pngTexts(Uint8Array.fromBase64(image))[0].text, /Upscaler speed: fast/);

  const { outputs: [name] } = await (await studio.send("/api/upscale?upscale=true&speed=fast", { source })).json();
  await until(async () => (await studio.get(`/api/ready?output=${name}`)).ready, "the picture");
  assert.match(pngTexts(await studio.picture(name))[0].text, /Upscaler speed: fast/);
});
