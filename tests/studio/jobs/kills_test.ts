import assert from "node:assert/strict";
import { join } from "node:path";
import { chaos } from "../../../tools/chaos.ts";
import { toyFolder, ToyServer, waitFor } from "../../../tools/toy-server.ts";
import { writeFile } from "../../support/fixtures.ts";
import { unetOf } from "../../support/graphs.ts";

const LINUX = { ignore: Deno.build.os !== "linux" };

/** One run of it takes many minutes, in little memory. */
const ENDLESS_UNET = unetOf([
  { op: "Resize", inputs: ["sample", "", "up"], outputs: ["large"] },
  {
    op: "AveragePool",
    inputs: ["large"],
    outputs: ["pooled"],
    attributes: { kernel_shape: [1001, 1001], pads: [500, 500, 500, 500] },
  },
  { op: "Resize", inputs: ["pooled", "", "down"], outputs: ["out_sample"] },
], [
  { name: "up", shape: [4], values: [1, 1, 128, 128] },
  { name: "down", shape: [4], values: [1, 1, 1 / 128, 1 / 128] },
]);

Deno.test("kills at seeded moments lose no job and leave no process or broken picture", LINUX, async () => {
  const kills = [["server", "start-up"], ["server", "submission"], ["runner", "working"], ["server", "saving"]];
  const { acknowledged, done } = await chaos(kills, 1);
  assert.ok(acknowledged >= 8);
  assert.equal(done, acknowledged);
});

Deno.test("a runner that is busy inside the runtime ends with its server", LINUX, async () => {
  using folder = toyFolder();
  writeFile(join(folder.path, "models/toy/unet/model.onnx"), ENDLESS_UNET);
  await using server = new ToyServer(folder.path, ["--cache-gb", "0"]);
  const id = await server.submit({ width: 64, height: 64 });
  await waitFor("the first step", async () => (await server.job(id)).progress.stage === "sampling");
  await new Promise((resolve) => setTimeout(resolve, 200));
  assert.equal(server.children().length, 1);
  await server.stop("SIGKILL");
  await waitFor("the runner to end", () => server.children().length === 0, 10);
});
