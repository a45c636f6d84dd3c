import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { loadModel } from "../../../../compat/pipelines/models/load.ts";
import { partsOf } from "../../../../compat/pipelines/models/parts.ts";
import { resultOf } from "../../../../lib/generators.ts";
import { chosenAddons } from "../../../../pipelines/addons/choose-addons.ts";
import { readEmbeddings } from "../../../../pipelines/addons/embedding.ts";
import { socketsOf, withChanges } from "../../../../pipelines/addons/lora.ts";
import { loadOnDevice } from "../../../../pipelines/engine/load.ts";
import { findModel, Library } from "../../../../pipelines/models/library.ts";
import { writeDocument } from "../../../../pipelines/onnx/build.ts";
import { Session } from "../../../../pipelines/onnx/session.ts";
import { admit } from "../../../../pipelines/request/admit.ts";
import { defaultParams } from "../../../../pipelines/request/params.ts";
import { Upload } from "../../../../pipelines/request/uploads.ts";
import { runPipeline } from "../../../../pipelines/run.ts";
import { txt2img } from "../../../../pipelines/txt2img.ts";
import { Pictures } from "../../../../studio/pictures.ts";
import { caseNamed, CASES, writeCase } from "../../../support/checkpoints.ts";
import { difference, tempFolder, writeFile } from "../../../support/fixtures.ts";
import { outcome } from "../../../support/recipes.ts";
import { CPU_ONLY } from "../../../support/studio.ts";

/** Draws cases from one models folder, and loads each variant of a model once. */
async function drawer(folder, cases) {
  const listing = await new Library(writeCase(join(folder, "models"), ...cases)).list();
  assert.deepEqual(listing.unusable, []);
  const [pictures, cache] = [new Pictures(folder, folder), { folder: join(folder, "cache"), maxBytes: 1e9 }];
  const loads = new Map();
  return async ({ request: { pipeline = "txt2img", ...request }, source, mask }, way) => {
    const files = Object.entries({ source, mask }).filter(([, png]) => png);
    const fields = { ...request, ...Object.fromEntries(files.map(([name, png]) => [name, new Upload(png)])) };
    if (source) Object.assign(fields, await sizeOf(source));
    const { params, errors } = await admit(fields, pipeline, { listing, probes: CPU_ONLY, pictures });
    assert.equal(errors, undefined);
    const model = findModel(listing.models, params.model, listing);
    const { variant, embeddings, notes } = chosenAddons(params, model, listing);
    const key = JSON.stringify([way, model.id, variant]);
    const device = { platform: "cpu", cache, fast: way === "fast", unprepared: way === "plain" };
    const load = () => resultOf(loadOnDevice(model, device, variant));
    const loaded = loads.get(key) ?? loads.set(key, await load()).get(key);
    loaded.words = await readEmbeddings(embeddings);
    assert.deepEqual([...notes, ...loaded.notes ?? []], []);
    return (await outcome(runPipeline(params, { model: loaded, pictures, enhancers: {}, platform: "cpu" }))).pngs[0];
  };
}

const sizeOf = (png) =>
  Object.fromEntries(["width", "height"].map((side, i) => [side, Buffer.from(png).readUInt32BE(16 + 4 * i)]));

/** Also drawn without preparation, as on a GPU or with no cache. */
const UNPREPARED = ["sd1", "lora-locon", "lora-onnx-fp16", "embedding-onnx-sdxl"];

for (const [model, cases] of Map.groupBy(CASES, ({ request }) => request.model)) {
  Deno.test(`${model}: each picture is within half a level of diffusers'`, async (t) => {
    using folder = tempFolder();
    // Random weights do not show what they predict.
    if (/^sd2(-nine)?$/.test(model)) writeFile(join(folder.path, `models/${model}.yaml`), "model:\n  params:\n");
    const draw = await drawer(folder.path, cases);
    for (const entry of cases) {
      await t.step(entry.name, async () => {
        for (const way of UNPREPARED.includes(entry.name) ? ["exact", "plain"] : ["exact"]) {
          const levels = await difference(await draw(entry, way), entry.picture);
          assert.ok(levels < (model === "onnx-fp16" ? 0.5 : 0.02), `${way}: ${levels}`);
        }
      });
    }
  });
}

Deno.test("fast applies to a checkpoint, and a LoRA to its 8-bit layers", async () => {
  using folder = tempFolder();
  const [styled, plain] = [caseNamed("lora-sdxl"), caseNamed("sdxl")];
  const png = await (await drawer(folder.path, [styled]))(styled, "fast");
  const [near, far] = [await difference(png, styled.picture), await difference(png, plain.picture)];
  assert.ok(near > 0.1 && near < far / 2, `${near} and ${far}`);
});

Deno.test("the half-precision UNet that a GPU gets draws the same picture with a LoRA", async () => {
  using folder = tempFolder();
  const { request, picture } = caseNamed("lora-locon");
  const listing = await new Library(writeCase(folder.path, caseNamed("lora-locon"))).list();
  const [model] = listing.models;
  const { variant } = chosenAddons(request, model, listing);
  const { document, changes } = await (await partsOf(model, variant))("unet");
  const half = await document({ cpu: false, half: true });
  const bytes = writeDocument(withChanges(half, socketsOf(half), changes));
  const unet = await Session.load({ path: folder.path, part: "UNet", platform: "cpu" }, bytes);
  const loaded = { ...await loadModel(model, "cpu", variant), unet };
  const levels = await difference(
    (await outcome(txt2img(loaded, { ...defaultParams(model), ...request }))).pngs[0],
    picture,
  );
  assert.ok(levels > 0.005 && levels < 0.5, `${levels}`);
});
