import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { JobStore } from "../../../studio/jobs/store.ts";
import { ROOT, tempFolder, upload, writeFile } from "../../support/fixtures.ts";
import { testStudio } from "../../support/studio.ts";

function writeDatabase(folder, sql) {
  Deno.mkdirSync(folder, { recursive: true });
  const database = new DatabaseSync(join(folder, "easel.db"));
  database.exec(sql);
  database.close();
}

Deno.test("a version 1 database opens whole, and its unfinished jobs run", async () => {
  const sql = Deno.readTextFileSync(join(ROOT, "tests/fixtures/store-v1.sql"));
  await using studio = testStudio({ prepare: ({ data }) => writeDatabase(data, sql) });
  const done = await studio.job("done");
  assert.deepEqual([done.status, done.params.prompt, done.outputs, done.notes], ["done", "l'été 山", [
    "txt2img_7_done_0.png",
  ], ["A note"]]);
  assert.deepEqual([done.pipeline, done.size], ["txt2img", { width: 64, height: 64 }]);
  assert.equal(done.createdAt, "2026-12-20T00:00:00.000Z");
  assert.match((await studio.finished("interrupted")).notes[0], /Started again/);
  const moved = await studio.finished("on-a-lost-gpu");
  assert.deepEqual([moved.status, moved.platform], ["done", "cpu"]);
  assert.match(moved.notes[0], /CUDA no longer works/);
});

Deno.test("a version 2 data folder opens whole, and its unfinished jobs find their uploads", async () => {
  await using studio = testStudio({
    prepare({ data }) {
      writeDatabase(data, Deno.readTextFileSync(join(ROOT, "tests/fixtures/store-v2.sql")));
      writeFile(join(data, "uploads/upload_0123.png"), upload("plain.png"));
    },
  });
  for (const [id, width] of [["img2img", 27], ["inpaint", 35], ["blend", 27]]) {
    const { status, pipeline, size, outputs } = await studio.finished(id);
    assert.deepEqual([status, pipeline, size, outputs.length], ["done", id, { width, height: 18 }, 1]);
  }
});

Deno.test("a version 3 database opens with its marks and forms", async () => {
  const sql = Deno.readTextFileSync(join(ROOT, "tests/fixtures/store-v3.sql"));
  await using studio = testStudio({ prepare: ({ data }) => writeDatabase(data, sql) });
  const browser = studio.browser("00000000-0000-0000-0000-000000000003");
  const tab = await browser.visit("/txt2img");
  assert.deepEqual([tab.cards, tab.values("prompt", "steps")], [["txt2img_grid_grid_2.png"], ["fox", "7,0"]]);
  assert.deepEqual((await browser.visit("/gallery")).cards, ["txt2img_grid_grid_2.png", "txt2img_7_grid_0.png"]);
  assert.deepEqual((await browser.visit("/gallery?favourites=true")).cards, ["txt2img_7_grid_0.png"]);
});

function versionFour(folder) {
  writeDatabase(folder, Deno.readTextFileSync(join(ROOT, "tests/fixtures/store-v4.sql")));
  return new JobStore(join(folder, "easel.db"));
}

Deno.test("a version 4 database opens with its owners, rounds and crashes", () => {
  using folder = tempFolder();
  const store = versionFour(folder.path);
  assert.deepEqual(store.active().map(({ params }) => params.prompt), ["fox", "fox", "fox"]);
  assert.deepEqual([store.nextFor("cpu").id, store.queuePosition("next-round")], ["newcomer", 2]);
  assert.deepEqual([store.backlog("192.0.2.1"), store.countCrash("crashed-once")], [{ all: 3, own: 2 }, 2]);
  store.close();
});

Deno.test("a job that moves to another device joins the round that is under way there", () => {
  using folder = tempFolder();
  const store = versionFour(folder.path);
  store.add({ ...store.get("newcomer"), id: "moved", platform: "cuda" }, "another");
  store.updateActive("moved", { platform: "cpu" });
  store.updateActive("newcomer", { platform: "cpu" });
  assert.deepEqual(["newcomer", "moved", "next-round"].map((id) => store.queuePosition(id)), [1, 2, 3]);
  store.close();
});

Deno.test("a newer or a damaged database is refused and left alone", () => {
  using folder = tempFolder();
  const path = join(folder.path, "easel.db");
  writeDatabase(folder.path, "PRAGMA user_version = 99");
  assert.throws(() => new JobStore(path), /a newer Easel wrote it/);
  Deno.writeTextFileSync(path, "not a database".repeat(20));
  assert.throws(() => new JobStore(path), /Cannot open .*easel.db.*not a database.*backup/);
  assert.equal(Deno.readTextFileSync(path), "not a database".repeat(20));
});
