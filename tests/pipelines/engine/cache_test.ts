import assert from "node:assert/strict";
import { closeSync, openSync, readdirSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import { loadPrepared } from "../../../compat/pipelines/speed/load.ts";
import { resultOf } from "../../../lib/generators.ts";
import { Cache } from "../../../pipelines/engine/cache.ts";
import { CHECKSUMS, matchesChecksums, writeChecksums } from "../../../pipelines/engine/checksums.ts";
import { describeModel } from "../../../pipelines/families/list.ts";
import { ModelFolder } from "../../../pipelines/folders/model-folder.ts";
import { defaultParams } from "../../../pipelines/request/params.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import {
  difference,
  FAMILIES,
  referencePicture,
  tempFolder,
  until,
  writeFile,
  writeModel,
} from "../../support/fixtures.ts";
import { outcome } from "../../support/recipes.ts";

const MIB = 2 ** 20;

/** Keeps the file's length and its times, as far as a program can. */
function overwrite(path, at, bytes) {
  const [{ atime, mtime }, file] = [statSync(path), openSync(path, "r+")];
  writeSync(file, bytes, 0, bytes.length, at);
  closeSync(file);
  Deno.utimeSync(path, atime, mtime);
}

const filling = (manifest) =>
  async function* (to) {
    yield await Deno.writeTextFile(join(to, "weights"), JSON.stringify(manifest).padEnd(1000));
    return manifest;
  };

Deno.test("weights that were zeroed in place are prepared again, and give diffusers' picture", async () => {
  using folder = tempFolder();
  const [{ name, request }, cache] = [FAMILIES[0], join(folder.path, "cache")];
  const model = await describeModel("toy", await ModelFolder.open(writeModel(join(folder.path, "toy"), name)));
  const load = () => resultOf(loadPrepared(model, false, { folder: cache, maxBytes: 1e9 }));
  await load();
  for (const file of readdirSync(cache, { recursive: true }).filter((file) => file.endsWith(".bin"))) {
    const path = join(cache, file);
    overwrite(path, 0, new Uint8Array(statSync(path).size));
  }
  const loaded = await load();
  assert.match(loaded.notes.join(), /The UNet was prepared again, because its cached copy was damaged/);
  const { pngs } = await outcome(txt2img(loaded, { ...defaultParams(model), ...request }));
  assert.ok(await difference(pngs[0], referencePicture(name)) < 0.5);
  assert.deepEqual((await load()).notes, []);
});

Deno.test("an entry is not trusted when any of its files has changed or gone", async () => {
  using folder = tempFolder();
  const cache = new Cache({ folder: folder.path, maxBytes: 1e9 });
  const at = (file) => join(cache.pathOf("a"), file);
  const harms = [
    [() => overwrite(at("weights"), 999, Uint8Array.of(1)), "damaged"],
    [() => writeFile(at("manifest.json"), '{"n":2}'), "damaged"],
    [() => Deno.truncateSync(at("weights"), 1001), "damaged"],
    [() => Deno.removeSync(at("weights")), "damaged"],
    [() => writeFile(at(CHECKSUMS), "{}"), "damaged"],
    // As an earlier release left it.
    [() => Deno.removeSync(at(CHECKSUMS)), "missing"],
    [() => {}, undefined],
  ];
  await resultOf(cache.make("a", filling({ n: 1 })));
  for (const [harm, made] of harms) {
    harm();
    using held = await resultOf(cache.hold("a", filling({ n: 1 })));
    assert.deepEqual([held.made, held.manifest], [made, { n: 1 }], String(harm));
  }
});

Deno.test("a large file is sampled, and read whole once it was touched, a day has passed or the machine restarted", async () => {
  using folder = tempFolder();
  const [path, checksums] = ["weights", CHECKSUMS].map((name) => join(folder.path, name));
  writeFile(path, "");
  Deno.truncateSync(path, 200 * MIB);
  await writeChecksums(folder.path);
  const record = () => JSON.parse(Deno.readTextFileSync(checksums)).weights;
  // Python's zlib.crc32(bytes(2**20)).
  assert.deepEqual(record().blocks, Array(200).fill(0xa738ea1c));
  const start = Date.now() + 10e3;
  /** Only a whole reading is recorded. */
  async function isReadWhole(now) {
    assert.ok(await matchesChecksums(folder.path, now));
    return record().readAt === now;
  }
  // The first reading came too soon after the writing to vouch for the ctime.
  assert.deepEqual([await isReadWhole(start), await isReadWhole(start + 1)], [true, false]);
  const afterRestart = start + 1000 * Deno.osUptime() + 60e3;
  const nextDay = afterRestart + 25 * 3600e3;
  for (const now of [afterRestart, nextDay, start]) assert.equal(await isReadWhole(now), true);
  // A copy or a backup's restoring changes the times and not the content.
  Deno.utimeSync(path, 5, 5);
  assert.deepEqual([await isReadWhole(start + 1), await isReadWhole(start + 2)], [true, false]);
  const { ctimeMs } = statSync(path);
  await until(() => (overwrite(path, 77 * MIB + 5, Uint8Array.of(1)), statSync(path).ctimeMs !== ctimeMs));
  for (let round = 0; round < 5; round++) assert.equal(await matchesChecksums(folder.path, start + 3), false);
});

Deno.test("workers that make and trim at once never fail, and leave only whole entries", async () => {
  using folder = tempFolder();
  const open = (maxBytes) => new Cache({ folder: folder.path, maxBytes });
  await Promise.all(Array.from({ length: 6 }, async (_, worker) => {
    for (let round = 0; round < 15; round++) {
      const [cache, key] = [open(2500), (worker + round) % 5];
      assert.deepEqual(await resultOf(cache.make(key, filling({ key }))), { key });
      await cache.trim();
    }
  }));
  await open(2500).trim();
  const names = readdirSync(folder.path);
  assert.ok(names.length <= 2);
  for (const name of names) assert.ok(await matchesChecksums(join(folder.path, name)));

  // Of several that make one entry, all get the manifest of the files that stay.
  const manifests = await Promise.all([1, 2, 3, 4].map((n) => resultOf(open(1e9).make("same", filling({ n })))));
  const kept = JSON.parse(Deno.readTextFileSync(join(open(0).pathOf("same"), "weights")));
  assert.deepEqual(manifests, Array(4).fill(kept));
});

Deno.test("trimming spares what another worker is loading or has just begun", async () => {
  using folder = tempFolder();
  const open = () => new Cache({ folder: folder.path, maxBytes: 0 });
  Deno.mkdirSync(join(folder.path, "unfinished-new"));
  const making = open().make("b", filling({}));
  await making.next();
  {
    using _held = await resultOf(open().hold("a", filling({})));
    await open().trim();
    assert.deepEqual([await open().get("a"), readdirSync(join(folder.path, "unfinished-new"))], [{}, []]);
  }
  assert.deepEqual(await resultOf(making), {});
  Deno.utimeSync(join(folder.path, "unfinished-new"), 1, 1);
  await open().trim();
  assert.deepEqual(readdirSync(folder.path), []);
});
