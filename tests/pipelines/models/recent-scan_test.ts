import assert from "node:assert/strict";
import { join } from "node:path";
import { glancing } from "../../../pipelines/models/recent-scan.ts";
import { tempFolder, writeFile } from "../../support/fixtures.ts";

Deno.test("a scan serves again until a file arrives, or for two seconds if it arrives deep down", async () => {
  using folder = tempFolder();
  writeFile(join(folder.path, "lora/deep/a"), "");
  for (const name of ["", "lora"]) Deno.utimeSync(join(folder.path, name), 1, 1);
  let [scans, time] = [0, 0];
  const glance = glancing(folder.path, () => Promise.resolve(++scans), () => time);
  const after = (file, text = "") => (writeFile(join(folder.path, file), text), glance());
  assert.deepEqual([await glance(), await glance()], [1, 1]);
  assert.deepEqual([await after("lora/b"), await after("c"), await after("c", "grown")], [2, 3, 4]);
  assert.equal(await after("lora/deep/d"), 4);
  time = 2000;
  assert.equal(await glance(), 5);
});
