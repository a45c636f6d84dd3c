import assert from "node:assert/strict";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { STARTER_FOLDER } from "../../pipelines/folders/starter.ts";
import { difference, tempFolder } from "../support/fixtures.ts";
import { assertMountainsAtSunset } from "../support/landscape.ts";
import { startEasel } from "../support/process.ts";

Deno.test("a new installation turns the README's request into mountains at sunset, different for each seed", async () => {
  using folder = tempFolder();
  await using easel = await startEasel(folder.path);
  const pictures = [];
  for (const seed of [1, 2, 3]) {
    const body = new FormData();
    body.set("prompt", "mountains at sunset");
    body.set("seed", seed);
    pictures.push(
      await (await fetch(`${easel.url}/txt2img`, { method: "POST", body, headers: { Accept: "image/png" } })).bytes(),
    );
    await assertMountainsAtSunset(pictures.at(-1));
  }
  assert.ok(await difference(pictures[0], pictures[1]) > 5);
});

Deno.test("the starter takes at most 30 MB", async () => {
  assert.ok((await ModelFolder.open(STARTER_FOLDER)).bytes <= 30e6);
});
