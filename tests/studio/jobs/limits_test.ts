import assert from "node:assert/strict";
import { setImmediate as breathe } from "node:timers/promises";
import sharp from "sharp";
import { admit } from "../../../pipelines/request/admit.ts";
import { receivePictures, Upload } from "../../../pipelines/request/uploads.ts";
import { testStudio } from "../../support/studio.ts";

const white = async (width, height) =>
  new Upload(await sharp({ create: { width, height, channels: 3, background: "white" } }).png().toBuffer());

async function errorsOf({ core }, pipeline, fields) {
  const given = { model: "toy", steps: 2, ...(pipeline === "txt2img" && { width: 64, height: 64 }), ...fields };
  return (await admit(given, pipeline, { ...core, listing: await core.library.list() })).errors ?? {};
}

Deno.test("a request at a limit is admitted, and one past it is refused at the field to change", async () => {
  await using studio = testStudio({ limits: { pixels: 1024 * 1024, steps: 10, prompt: 5 } });
  const [source, wide] = [await white(1100, 1100), { width: 1088, height: 1088 }];
  for (
    const [pipeline, fields, refused] of [
      ["txt2img", { width: 2048, height: 512, steps: 10, prompt: "🦊🦊🦊🦊🦊" }],
      ["txt2img", { width: 2048, height: 513 }, "width"],
      ["txt2img", { width: 512, height: 512, highres: true }],
      ["txt2img", { width: 512, height: 512, highres: true, highresIterations: 2 }, "highresScale"],
      ["txt2img", { steps: 11 }, "steps"],
      ["txt2img", { highresSteps: 11 }],
      ["txt2img", { highres: true, highresSteps: 11 }, "highresSteps"],
      ["txt2img", { down: "steps", downValues: "2, 11" }, "downValues"],
      ["txt2img", { steps: 8, across: "steps" }, "acrossValues"],
      ["txt2img", { prompt: "sunset" }, "prompt"],
      ["txt2img", { negativePrompt: "blurry" }, "negativePrompt"],
      ["img2img", { source }],
      ["img2img", { source, ...wide }, "width"],
      ["inpaint", { source, left: 8 }],
      ["inpaint", { source, left: 8, ...wide }, "width"],
      ["inpaint", { source, rectangle: "0 0 8 8", onlyMasked: true, ...wide }, "width"],
    ]
  ) {
    const errors = await errorsOf(studio, pipeline, fields);
    assert.deepEqual(Object.keys(errors), refused ? [refused] : [], Object.keys(fields).join());
    if (refused) assert.match(errors[refused], /this server takes/i);
  }
  const response = await studio.post("/txt2img", { model: "toy", steps: 11 });
  assert.deepEqual([response.status, (await response.json()).error], [
    422,
    "steps: This server takes at most 10 steps, not 11",
  ]);
});

Deno.test("the default limits take the largest size and the most steps that the fields do", async () => {
  await using studio = testStudio();
  const largest = { width: 2048, height: 2048, steps: 200 };
  assert.deepEqual(await errorsOf(studio, "txt2img", largest), {});
  assert.deepEqual(await errorsOf(studio, "img2img", { ...largest, source: await white(2100, 2100) }), {});
  const highres = { width: 512, height: 512, highres: true, highresScale: 4, highresSteps: 200 };
  assert.deepEqual(await errorsOf(studio, "txt2img", highres), {});
});

Deno.test("uploads that arrive together are unpacked one at a time, also after a bad one", async () => {
  const [source, held] = [await white(8, 8), []];
  let holding = 0;
  const pictures = {
    size: () => ({ width: 8, height: 8 }),
    async keep() {
      held.push(++holding);
      for (let i = 0; i < 200; i++) await breathe();
      holding--;
      return "upload_white.png";
    },
  };
  const sources = [source, new Upload(new Uint8Array(9)), source, source];
  const results = await Promise.all(sources.map((source) => receivePictures({ source }, "img2img", pictures)));
  assert.deepEqual([held, results.map(({ errors }) => "source" in errors)], [[1, 1, 1], [false, true, false, false]]);
});
