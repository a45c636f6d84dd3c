import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { decodePicture } from "../../../pipelines/image/decode.ts";
import { JobStore } from "../../../studio/jobs/store.ts";
import { family, writeFile } from "../../support/fixtures.ts";
import { NAN_UNET } from "../../support/graphs.ts";
import { decoded, pattern } from "../../support/pictures.ts";
import { LONG_JOB, testStudio } from "../../support/studio.ts";

const FIELDS = { model: "toy", ...family("diffusers-2022").request };
const idOf = ({ address }) => address.match(/^\/jobs\/(\w+)/)[1];
const make = async (studio, browser, fields) =>
  studio.finished(idOf(await browser.post("/txt2img", { ...FIELDS, ...fields })));

Deno.test("deleting takes a picture from one history, keeps its file, and can be undone", async () => {
  await using studio = testStudio();
  const [mine, other] = [studio.browser(), studio.browser()];
  const { id, outputs } = await make(studio, mine, { batch: 2 });
  for (const tab of ["txt2img", "img2img", "inpaint", "blend", "upscale", "gallery"]) {
    assert.deepEqual([(await mine.visit(`/${tab}`)).cards, (await other.visit(`/${tab}`)).cards], [outputs, []]);
  }
  assert.equal((await other.post(`/jobs/${id}/delete`, { picture: outputs[0] })).status, 403);
  assert.equal((await mine.post(`/jobs/${id}/delete`, { picture: "../easel.db" })).status, 404);

  await mine.visit("/gallery");
  const after = await mine.post(`/jobs/${id}/delete`, { picture: outputs[0] });
  assert.match(after.address, /^\/gallery\?/);
  assert.match(after.html, new RegExp(`/jobs/${id}/restore`));
  assert.deepEqual((await mine.visit("/txt2img")).cards, [outputs[1]]);
  assert.equal((await studio.request(`/output/${outputs[0]}`)).status, 200);
  assert.deepEqual((await mine.post(`/jobs/${id}/restore`, { picture: outputs[0] })).cards, outputs);
});

Deno.test("the history has the chosen length, and every unfinished job", async () => {
  await using studio = testStudio();
  const browser = studio.browser();
  const { outputs } = await make(studio, browser, { batch: 5 });
  assert.equal((await browser.post("/settings", { history: "0" })).status, 422);
  await browser.post("/settings", { history: " 3,0 " });
  const running = idOf(await browser.post("/txt2img", { ...FIELDS, ...LONG_JOB }));
  await browser.post(`/jobs/${idOf(await browser.post("/txt2img", FIELDS))}/cancel`);
  const tab = await browser.visit("/txt2img");
  assert.deepEqual(tab.cards.filter((name) => !name.includes(running)), outputs.slice(0, 2));
  assert.match(tab.html, new RegExp(`<noscript><iframe src="/progress\\?job=${running}"`));
  assert.doesNotMatch(tab.html, /http-equiv/);
  assert.match((await browser.visit(`/progress?job=${running}`)).html, /http-equiv="refresh"/);
});

Deno.test("vary draws a new seed for one picture, and reuse gives that picture's own", async () => {
  await using studio = testStudio();
  const browser = studio.browser();
  const { id, outputs, params } = await make(studio, browser, { batch: 2, seed: 5 });
  const varied = await studio.finished(idOf(await browser.post(`/jobs/${id}/vary`, { picture: outputs[1] })));
  assert.deepEqual({ ...varied.params, seed: 5, batch: 2 }, params);
  assert.ok(varied.outputs.length === 1 && ![5, 6].includes(varied.params.seed));
  assert.deepEqual((await browser.visit(`/txt2img?from=${id}&picture=${outputs[1]}`)).values("seed", "batch"), [
    "6",
    "1",
  ]);

  const upscaled = await (await studio.post("/upscale", { source: outputs[0], upscaling: "lanczos" })).json();
  assert.equal((await studio.post(`/jobs/${upscaled.id}/vary`)).status, 409);
});

Deno.test("retry runs a failed job again in its place, or says why it cannot", async () => {
  await using studio = testStudio();
  const browser = studio.browser();
  const unet = join(studio.models, "toy/unet/model.onnx");
  const sound = Deno.readFileSync(unet);
  writeFile(unet, NAN_UNET);
  const failed = await make(studio, browser, { seed: -1 });
  assert.match((await browser.visit("/upscale")).html, /Failed: .*NaN/);

  writeFile(unet, sound);
  renameSync(join(studio.models, "toy"), join(studio.models, ".toy"));
  assert.match((await browser.post(`/jobs/${failed.id}/retry`)).html, /id="model-help"><p class="error">/);
  renameSync(join(studio.models, ".toy"), join(studio.models, "toy"));
  const again = await studio.finished(idOf(await browser.post(`/jobs/${failed.id}/retry`)));
  assert.deepEqual([again.status, again.params], ["done", failed.params]);
  assert.doesNotMatch((await browser.visit("/upscale")).html, /Failed/);
  assert.equal((await studio.post(`/jobs/${again.id}/retry`)).status, 409);
});

Deno.test("the gallery pages, searches and filters", async () => {
  const client = crypto.randomUUID();
  const prompts = ["Un CAFÉ à Paris", "100% cotton_shirt", "<b>雪山</b> 'quoted\""];
  await using studio = testStudio({
    prepare({ data }) {
      Deno.mkdirSync(data);
      const store = new JobStore(join(data, "easel.db"));
      for (let i = 0; i < 100; i++) {
        const params = { ...FIELDS, prompt: prompts[i] ?? "fox", spacing: "model", batch: 1 };
        const outputs = [`txt2img_1_j${i}_0.png`];
        const rest = { seedDrawn: false, platform: "cpu", notes: [], createdAt: i, size: { width: 64, height: 64 } };
        store.add({ id: `j${i}`, client, status: "done", params, outputs, ...rest });
      }
      store.close();
    },
  });
  const browser = studio.browser(client);
  const found = async (query) =>
    (await browser.visit(`/gallery?${new URLSearchParams(query)}`)).cards.map((name) =>
      Number(name.match(/j(\d+)/)[1])
    );
  const pages = [await found({ page: "x" }), await found({ page: 2 }), await found({ page: 99 })];
  assert.deepEqual(pages.flat(), Array.from({ length: 100 }, (_, i) => 99 - i));
  for (
    const [q, expected] of [[" paris  cafe", [0]], ["%", [1]], ["_", [1]], ["雪", [2]], ["'", [2]], ["fox paris", []]]
  ) {
    assert.deepEqual(await found({ q }), expected, q);
  }
  assert.doesNotMatch((await browser.visit("/gallery?q=<b>")).html, /<b>/);
  for (const i of [0, 50, 60]) await browser.post(`/jobs/j${i}/favourite`, { picture: `txt2img_1_j${i}_0.png` });
  await browser.post("/jobs/j60/unfavourite", { picture: "txt2img_1_j60_0.png" });
  assert.deepEqual([await found({ favourites: true }), await found({ favourites: true, q: "fox" })], [[50, 0], [50]]);
});

Deno.test("a card's picture is small, and an outpainted one is shown against its source", async () => {
  await using studio = testStudio();
  const fields = { model: "toy", source: await pattern(900, 300).encode(), left: "60", top: "30", strength: "0" };
  const { id, outputs } = await studio.finished((await (await studio.send("/inpaint", fields)).json()).id);
  for (let time = 0; time < 2; time++) {
    assert.equal((await decodePicture(await (await studio.request(`/cards/${outputs[0]}`)).bytes())).width, 400);
  }
  assert.equal((await decoded(await studio.picture(outputs[0]))).width, 960);
  assert.match(
    (await studio.browser().visit(`/jobs/${id}`)).html,
    /viewBox="0 0 960 330"[^>]*><image href="\/output\/upload_\w+.png" x="60" y="30" width="900" height="300"/,
  );
});
