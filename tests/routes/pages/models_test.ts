import assert from "node:assert/strict";
import { join } from "node:path";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource } from "../../../studio/downloads/source.ts";
import { until, writeFile } from "../../support/fixtures.ts";
import { COMMIT, filesOf, mockHub, stallHalfway } from "../../support/hub.ts";
import { testStudio } from "../../support/studio.ts";

const HTML = { Accept: "text/html" };

Deno.test("the Models page shows reasons, sizes and licences without asking the hub", async () => {
  await using hub = mockHub({});
  await using studio = testStudio({ hub });
  writeFile(join(studio.models, "half/text_encoder/model.onnx"), "");
  await studio.finished((await studio.submit()).id);
  const page = await (await studio.request("/models", { headers: HTML })).text();
  for (
    const words of [
      "Cannot be used. The file unet/model.onnx is missing",
      "2.5 GB",
      "CreativeML OpenRAIL-M",
      "at ace89b7",
    ]
  ) {
    assert.ok(page.includes(words), words);
  }
  assert.deepEqual(hub.requests, []);
});

Deno.test("a download can be looked up, paused and resumed over HTTP", async () => {
  await using hub = mockHub({ "me/new": { files: filesOf("sd-turbo") } });
  await using studio = testStudio({ hub });
  const state = async () => (await studio.request("/models")).json();
  const { licence, revision } = await (await studio.post("/models/lookup", { name: "me/new" })).json();
  assert.deepEqual([licence, revision, hub.requests.length], ["openrail", COMMIT, 1]);

  hub.tamper = stallHalfway("unet/model.onnx");
  assert.equal((await studio.post("/models/downloads", { name: "me/new" })).status, 202);
  await until(() =>
    hub.requests.some(({ server, pathname }) => server === "storage" && pathname.endsWith("unet/model.onnx"))
  );
  assert.match(
    (await (await studio.post("/models/downloads", { name: "you/new" })).json()).error,
    /me\/new@main is being downloaded/,
  );
  assert.equal((await (await studio.post("/models/downloads/new/pause")).json()).status, "paused");
  assert.deepEqual((await state()).models.map(({ id }) => id), ["toy", "starter"]);

  hub.tamper = undefined;
  await studio.post("/models/downloads", { name: "me/new" });
  await until(async () => (await state()).downloads[0].status === "done");
  assert.equal((await state()).models[0].family, "SD 2.x Turbo");
});

Deno.test("a download left by an earlier run is offered, and can be discarded", async () => {
  await using hub = mockHub({ "me/new": { files: filesOf("diffusers-2022", { unet: "unet-sd2" }) } });
  await using studio = testStudio({ hub });
  await assert.rejects(pull(await planPull(resolveSource("me/new"), hub), studio.models));
  const downloads = async () => (await (await studio.request("/models")).json()).downloads;
  assert.deepEqual((await downloads()).map(({ name, status }) => [name, status]), [[`me/new@${COMMIT}`, "paused"]]);
  for (const id of ["toy", "..%2Ftoy"]) {
    assert.equal((await studio.post(`/models/downloads/${id}/discard`)).status, 404);
  }
  assert.equal((await studio.post("/models/downloads/new/discard")).status, 200);
  assert.deepEqual(await downloads(), []);
});

Deno.test("a name that leads nowhere is explained", async () => {
  await using hub = mockHub({});
  await using studio = testStudio({ hub });
  const response = await studio.post("/models/lookup", { name: "me/none" }, HTML);
  assert.equal(response.status, 422);
  assert.match(await response.text(), /value="me\/none".*does not exist or is private/s);
  assert.equal((await studio.post("/models/downloads", { name: "nonsense" })).status, 422);
  await studio.post("/models/downloads", { name: "sdxs" });
  await until(async () => /does not exist/.test(await (await studio.request("/models", { headers: HTML })).text()));
});
