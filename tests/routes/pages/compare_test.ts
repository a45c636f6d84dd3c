import assert from "node:assert/strict";
import { gridOf } from "../../../pipelines/comparison-grid.ts";
import { cropped } from "../../../pipelines/image/resample.ts";
import { upload } from "../../support/fixtures.ts";
import { changes, decoded } from "../../support/pictures.ts";
import { testStudio } from "../../support/studio.ts";

Deno.test("a grid comes first, is labelled, and each cell is the picture that a job of its own gives", async () => {
  await using studio = testStudio();
  const axes = { across: "steps", acrossValues: "1-3", down: "scheduler", downValues: "DPM++ 2M; ddim" };
  const { params, size, outputs, progress } = await studio.finished((await studio.submit(axes)).id);
  assert.deepEqual([params.acrossValues, params.downValues], ["1, 2, 3", "dpm-multi, ddim"]);
  assert.deepEqual([outputs.length, progress.step, progress.steps], [7, 12, 12]);
  const [sheet, grid] = [await decoded(await studio.picture(outputs[0])), gridOf(params, size)];
  for (const [index, fields] of [[2, { steps: 3, scheduler: "dpm-multi" }], [3, { steps: 1, scheduler: "ddim" }]]) {
    const alone = await studio.picture((await studio.finished((await studio.submit(fields)).id)).outputs[0]);
    assert.deepEqual(await studio.picture(outputs[1 + index]), alone);
    const [x, y] = grid.placeOf(index);
    assert.equal(changes(await decoded(alone), cropped(sheet, { x, y, ...size })).count, 0);
  }
  const [left, top] = grid.placeOf(0);
  const labels = [
    ...[0, 1, 2].map((index) => ({ x: grid.placeOf(index)[0], y: 0, width: size.width, height: top })),
    ...[0, 3].map((index) => ({ x: 0, y: grid.placeOf(index)[1], width: left, height: size.height })),
  ].map((area) => cropped(sheet, area).bitmap);
  assert.ok(labels.every((pixels) => pixels.filter((level) => level < 100).length > 100));
  assert.equal(new Set(labels.map(String)).size, 5);
});

Deno.test("one axis is enough, on any tab that diffuses, and seeds follow the drawn one", async () => {
  await using studio = testStudio();
  const fields = { model: "toy", steps: "2", source: upload("plain.png"), down: "seed" };
  const { params, outputs } = await studio.finished((await (await studio.send("/img2img", fields)).json()).id);
  assert.deepEqual(outputs.map((name) => name.split("_")[1]), [
    "grid",
    ...[0, 1, 2, 3].map((i) => `${params.seed + i}`),
  ]);
});

Deno.test("lists are read as people type them, and bad ones are refused by field", async () => {
  await using studio = testStudio();
  const lists = { "3,7,11": "3, 7, 11", "7,5 9": "7.5, 9", " 0, 7,5; 9,": "0, 7.5, 9", "": "3, 6, 9, 12" };
  for (const [acrossValues, expected] of Object.entries(lists)) {
    assert.equal((await studio.submit({ across: "CFG", acrossValues })).params?.acrossValues, expected);
  }
  const body = JSON.stringify({ across: "seed", acrossValues: [4, 2] });
  assert.equal((await (await studio.request("/txt2img", { method: "POST", body })).json()).params.acrossValues, "4, 2");
  const refusals = [
    [{ across: "width" }, "across", /one of scheduler, cfg, steps, seed/],
    [{ acrossValues: "1 2" }, "across", /Choose what/],
    [{ across: "steps", acrossValues: "5, many" }, "acrossValues", /Each must be a whole number.*"many"/],
    [{ across: "steps", acrossValues: "5 5" }, "acrossValues", /two different/],
    [{ across: "seed", acrossValues: "-1, 4" }, "acrossValues", /Give each seed/],
    [{ across: "seed", acrossValues: "1-4000000000" }, "acrossValues", /at most 64/],
    [{ across: "cfg", down: "cfg" }, "down", /differ/],
    [{ across: "cfg", batch: 2 }, "batch", /compare seeds/],
    [{ across: "scheduler", acrossValues: "lcm euler", steps: 60 }, "acrossValues", /at most 50 with the LCM/],
  ];
  for (const [fields, name, reason] of refusals) assert.match((await studio.submit(fields)).fields[name], reason);
});
