import assert from "node:assert/strict";
import { join } from "node:path";
import { renameDurably } from "../../lib/disk.ts";
import { resultOf } from "../../lib/generators.ts";
import { Cache } from "../../pipelines/engine/cache.ts";
import { openMachine } from "../../studio/studio.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";
import { exists } from "../support/process.ts";
import { CPU_ONLY } from "../support/studio.ts";

const ON_UNIX = { ignore: Deno.build.os === "windows" };
const modeOf = (path) => Deno.statSync(path).mode & 0o777;

Deno.test("every file is synced before its folder gets its name, and the name after", ON_UNIX, async () => {
  using folder = tempFolder();
  const [from, to] = ["from", "to"].map((name) => join(folder.path, name));
  for (const file of ["a", "inner/b"]) writeFile(join(from, file), "content");
  const inodes = ["a", "inner/b", "inner", ""].map((path) => Deno.statSync(join(from, path)).ino);
  const [before, after, { sync }] = [[], [], Deno.FsFile.prototype];
  Deno.FsFile.prototype.sync = function () {
    (exists(to) ? after : before).push(this.statSync().ino);
    return sync.call(this);
  };
  await renameDurably(from, to).finally(() => Deno.FsFile.prototype.sync = sync);
  assert.deepEqual([before.sort(), after], [inodes.sort(), [Deno.statSync(folder.path).ino]]);
});

Deno.test("a new data or output folder is private, and one that exists stays as it is", ON_UNIX, async () => {
  using folder = tempFolder();
  const at = (path) => join(folder.path, path);
  const open = (data, output) => openMachine({ models: at("models"), data, output, probes: CPU_ONLY });
  Deno.mkdirSync(at("shared"));
  const usual = modeOf(at("shared"));
  Deno.chmodSync(at("shared"), 0o775);
  open(at("above/data"), at("pictures"));
  open(at("shared"));
  // As when `generate` is the first command.
  await resultOf(new Cache({ folder: at("first/cache"), maxBytes: 1e6 }).make("a", async function* () {
    yield;
    return {};
  }));
  const modes = ["above/data", "pictures", "first", "shared", "above", "models"].map((path) => modeOf(at(path)));
  assert.deepEqual(modes, [0o700, 0o700, 0o700, 0o775, usual, usual]);
});
