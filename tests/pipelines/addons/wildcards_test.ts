import assert from "node:assert/strict";
import { join } from "node:path";
import { readWildcards } from "../../../pipelines/addons/wildcards.ts";
import { tempFolder, writeFile } from "../../support/fixtures.ts";

/** Root may read anything. */
async function asUser(work) {
  if (Deno.uid() !== 0) return await work();
  process.seteuid(65534);
  return await work().finally(() => process.seteuid(0));
}

Deno.test("a list that may be in an unreadable folder names it", { ignore: Deno.build.os === "windows" }, async () => {
  using folder = tempFolder();
  const at = (path) => join(folder.path, path);
  for (const list of ["wildcards/land", "wildcards/old/a", "wildcards/private/sky", "wildcard/tree"]) {
    writeFile(at(`${list}.txt`), "sea");
  }
  Deno.symlinkSync("nowhere", at("wildcards/gone.txt"));
  Deno.symlinkSync(".", at("wildcards/again"));
  Deno.chmodSync(folder.path, 0o755);
  async function read(prompt, ...locked) {
    for (const path of locked) Deno.chmodSync(at(path), 0);
    try {
      return await asUser(() => readWildcards(folder.path, prompt));
    } finally {
      for (const path of locked) Deno.chmodSync(at(path), 0o755);
    }
  }
  const denied = /not found, and wildcards\/private may not be read by the user/;
  await assert.rejects(read("__sky__", "wildcards/private"), denied);
  await assert.rejects(read("__private/sky__", "wildcards/old", "wildcards/private"), denied);
  await assert.rejects(read("__tree__", "wildcard"), /and wildcard may not be read/);
  await assert.rejects(read("__gone__"), /wildcards\/gone.txt is a link/);
  assert.deepEqual(await read("__land__", "wildcards/private", "wildcard"), { land: ["sea"] });
  assert.deepEqual(await read("__init__"), {});
});
