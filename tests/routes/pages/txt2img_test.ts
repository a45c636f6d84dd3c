import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { difference, family, pngTexts, referencePicture, writeFile, writeModel } from "../../support/fixtures.ts";
import { NAN_UNET } from "../../support/graphs.ts";
import { LONG_JOB, testStudio } from "../../support/studio.ts";

const FIELDS = { model: "toy", ...family("diffusers-2022").request };
const HTML = { Accept: "text/html,application/xhtml+xml,image/avif,image/png,*/*;q=0.8" };
const PNG = { Accept: "image/png" };
const HTMX = { "HX-Request": "true" };

Deno.test("URL-encoded, multipart and JSON posts give the same picture", async () => {
  await using studio = testStudio();
  const multipart = new FormData();
  for (const [name, value] of Object.entries(FIELDS)) multipart.set(name, value);
  multipart.set("prompt", new File([Buffer.from(`\uFEFF${FIELDS.prompt}\r\n`, "utf16le")], "prompt.txt"));
  const posts = [
    [new URLSearchParams(FIELDS)],
    [multipart],
    [JSON.stringify(FIELDS), { "Content-Type": "application/json; charset=utf-8" }],
    [JSON.stringify(FIELDS), { "Content-Type": "application/x-www-form-urlencoded" }],
  ];
  for (const [body, headers] of posts) {
    const response = await studio.request("/txt2img", { method: "POST", body, headers: { ...PNG, ...headers } });
    assert.equal(response.headers.get("Content-Type"), "image/png");
    assert.match(response.headers.get("Location"), /^\/jobs\/[0-9a-f]{32}$/);
    assert.ok(await difference(await response.bytes(), referencePicture("diffusers-2022")) < 0.5);
  }
});

Deno.test("a program gets 202 and the job, with a seed drawn on the server that repeats the picture", async () => {
  await using studio = testStudio();
  const response = await studio.post("/txt2img", { ...FIELDS, seed: -1, batch: 2 }, { Accept: "application/json" });
  const { id, status, progress, params, outputs, error } = await response.json();
  assert.deepEqual([response.status, status, progress.queuePosition, outputs, error], [202, "queued", 1, [], null]);
  assert.ok(params.seed >= 0 && params.seed !== (await studio.submit({ seed: -1 })).params.seed);
  const second = await studio.picture((await studio.finished(id)).outputs[1]);
  assert.ok(pngTexts(second)[0].text.includes(`Seed: ${params.seed + 1},`));
  assert.deepEqual(await (await studio.post("/txt2img", { ...FIELDS, seed: params.seed + 1 }, PNG)).bytes(), second);
});

Deno.test("a browser is sent to the job's page, which reloads only while there is no form to wipe", async () => {
  await using studio = testStudio();
  const response = await studio.post("/txt2img", { ...FIELDS, ...LONG_JOB, seed: -1 }, HTML);
  assert.equal(response.status, 303);
  const path = response.headers.get("Location");
  const page = async () => (await studio.request(path, { headers: HTML })).text();
  assert.match(await page(), /<noscript><meta http-equiv="refresh"/);
  assert.doesNotMatch(await page(), /<textarea/);
  assert.equal((await studio.post(`${path}/cancel`, {}, HTML)).headers.get("Location"), path);
  assert.doesNotMatch(await page(), /http-equiv/);
  assert.match(await page(), /name="seed"[^>]*value="-1"/);
});

Deno.test("each browser sees its own jobs", async () => {
  await using studio = testStudio();
  const response = await studio.post("/txt2img", FIELDS, HTMX);
  const [card] = (await response.text()).match(/^<article id="job-\w+"/);
  const page = async (headers) => (await studio.request("/txt2img", { headers })).text();
  assert.ok((await page({ Cookie: response.headers.get("Set-Cookie").split(";")[0] })).includes(card));
  assert.ok(!(await page({})).includes(card));
});

Deno.test("the stream that replaces a page's old one still tells of a job that has just ended", async () => {
  await using studio = testStudio();
  const first = await studio.post("/txt2img", FIELDS, HTMX);
  const [, id] = (await first.text()).match(/job-(\w+)/);
  await studio.finished(id);
  const second = await studio.post("/txt2img", FIELDS, {
    ...HTMX,
    Cookie: first.headers.get("Set-Cookie").split(";")[0],
  });
  const stream = (await second.text()).match(/hx-sse:connect="([^"]+)"/)[1].replaceAll("&amp;", "&");
  assert.match(await (await studio.request(stream)).text(), new RegExp(`id="job-${id}"[^>]*data-status="done"`));
});

Deno.test("bad input is refused by field, and a browser keeps what was typed", async () => {
  await using studio = testStudio();
  const bad = { ...FIELDS, steps: "lots", width: "9" };
  for (const headers of [{}, PNG]) {
    const response = await studio.post("/txt2img", bad, headers);
    const { error, fields } = await response.json();
    assert.deepEqual([response.status, Object.keys(fields)], [422, ["steps", "width"]]);
    assert.match(error, /^steps: Must be a whole number from 1 to 200, not "lots"/);
  }
  for (const headers of [HTML, HTMX]) {
    const response = await studio.post("/txt2img", bad, headers);
    assert.equal(response.status, 422);
    assert.match(
      await response.text(),
      /café!<\/textarea>.*value="lots"\/><div id="steps-help"><p class="error">Must be/s,
    );
  }
  assert.deepEqual(studio.runners(), []);
});

Deno.test("a body that cannot be read gets a 4xx that says why", async () => {
  await using studio = testStudio();
  const bodies = [
    ["application/json", "{nope", 400, /as JSON/],
    ["application/json", "[1]", 400, /must be an object/],
    ["multipart/form-data", "x", 400, /multipart/],
    ["text/xml", "<a/>", 415, /URL-encoded/],
    ["application/x-www-form-urlencoded", "prompt=caf%E9", 422, /UTF-8/],
    ["application/x-www-form-urlencoded", "mountains at sunset", 422, /mountains at sunset: Is not a field/],
    ["application/x-www-form-urlencoded", `prompt=${"x".repeat(1e6)}`, 413, /1 MB/],
  ];
  for (const [type, body, status, reason] of bodies) {
    const response = await studio.request("/txt2img", { method: "POST", body, headers: { "Content-Type": type } });
    assert.equal(response.status, status, body.slice(0, 20));
    assert.match((await response.json()).error, reason);
  }
});

Deno.test("a failed job answers a request for a picture with its error", async () => {
  await using studio = testStudio();
  writeFile(join(studio.models, "toy/unet/model.onnx"), NAN_UNET);
  const response = await studio.post("/txt2img", FIELDS, PNG);
  assert.equal(response.status, 500);
  assert.match((await response.json()).error, /NaN/);
});

Deno.test("a form filled for one model and sent with another takes the new defaults where it was left alone", async () => {
  await using studio = testStudio();
  writeModel(join(studio.models, "turbo"), "sd-turbo");
  const { params } = await studio.submit({ shownFor: "toy", model: "turbo", steps: "25", cfg: "2" });
  assert.deepEqual([params.steps, params.cfg], [1, 2]);
});

Deno.test("prompts and folder names stay text in every page", { ignore: Deno.build.os === "windows" }, async () => {
  await using studio = testStudio();
  const markup = `"'><img src=x onerror=alert(1)> & \n\nevent: end`;
  writeModel(join(studio.models, markup));
  const { id } = await studio.submit({ model: markup, prompt: `</textarea>${markup}`, negativePrompt: markup });
  assert.equal((await studio.finished(id)).status, "done");
  const text = encodeURIComponent(markup);
  for (
    const path of [`/jobs/${id}`, `/txt2img?steps=${text}&model=x${text}`, "/models", `/events?job=${id}`]
  ) {
    const page = await (await studio.request(path, { headers: HTML })).text();
    assert.ok(!page.includes("<img src=x") && page.includes("img src=x"), path);
  }
});

Deno.test("only pictures and listed assets are served, and other sites' posts are refused", async () => {
  await using studio = testStudio();
  for (
    const path of [
      "/output/..%2Feasel.db",
      "/output/none.png",
      "/static/..%2Fmain.ts",
      "/jobs/none",
      "/jobs/none/events",
    ]
  ) {
    assert.equal((await studio.request(path)).status, 404, path);
  }
  assert.equal((await studio.request("/healthz")).status, 200);
  for (const headers of [{ "Sec-Fetch-Site": "cross-site" }, { Origin: "https://example.org" }, { Origin: "null" }]) {
    assert.equal((await studio.post("/txt2img", FIELDS, headers)).status, 403);
  }
  assert.equal((await studio.post("/txt2img", FIELDS, { Origin: "http://localhost" })).status, 202);
});
