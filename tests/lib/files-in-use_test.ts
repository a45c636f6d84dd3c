// Windows' refusals are played here, in the words and classes that Deno gives them.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { removePatiently, renameDurably, writeAtomically } from "../../lib/disk.ts";
import { resultOf } from "../../lib/generators.ts";
import { Cache } from "../../pipelines/engine/cache.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";

const DENIED = new Deno.errors.PermissionDenied("Zugriff verweigert (os error 5): rename 'a' -> 'b'");
const SHARED = new Error(
  "The process cannot access the file because it is being used by another process. (os error 32): open 'a'",
);
const NOT_EMPTY = new Error("The directory is not empty. (os error 145): remove 'a'");

/** The next calls of `Deno[name]` fail with these errors, and later ones work. */
function refuse(name, ...errors) {
  const real = Deno[name];
  Deno[name] = (...args) => errors.length ? Promise.reject(errors.shift()) : real(...args);
  return { [Symbol.dispose]: () => Deno[name] = real };
}

Deno.test("a file that a virus scanner holds is synced, renamed and removed once it lets go", async () => {
  using folder = tempFolder();
  using _open = refuse("open", SHARED);
  using _rename = refuse("rename", DENIED, SHARED);
  using _remove = refuse("remove", SHARED, NOT_EMPTY);
  const path = join(folder.path, "a");
  await writeAtomically(path, new Uint8Array([7]));
  assert.deepEqual([...Deno.readFileSync(path)], [7]);
  await removePatiently(path);
  await removePatiently(path);
  assert.deepEqual(readdirSync(folder.path), []);
});

Deno.test("a rename that no wait can mend is not tried again", async () => {
  using folder = tempFolder();
  const [from, free, taken] = ["from", "free", "taken"].map((name) => join(folder.path, name));
  for (const path of [from, taken]) writeFile(join(path, "a"), "content");
  const cases = [
    [free, new Deno.errors.PermissionDenied("Permission denied (os error 13): rename 'a' -> 'b'")],
    [free, new Error("Input/output error (os error 5): rename 'a' -> 'b'")],
    [taken, DENIED],
  ];
  for (const [to, error] of cases) {
    using _rename = refuse("rename", error);
    await assert.rejects(renameDurably(from, to), (thrown) => thrown === error);
    assert.ok(existsSync(from));
  }
});

Deno.test("the cache keeps a preparation whose folder could not be renamed at first", async () => {
  using folder = tempFolder();
  using _rename = refuse("rename", DENIED, DENIED, SHARED);
  const cache = new Cache({ folder: folder.path, maxBytes: 1e6 });
  let made = 0;
  using _held = await resultOf(cache.hold("a", async function* (to) {
    yield await Deno.writeTextFile(join(to, "weights"), "content");
    return { made: ++made };
  }));
  assert.deepEqual(await cache.get("a"), { made: 1 });
  assert.equal(readdirSync(folder.path).length, 1);
});
