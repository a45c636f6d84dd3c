import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { DiskFullError } from "../../../lib/errors.ts";
import { Sqlite } from "../../../studio/jobs/sqlite.ts";
import { toyFolder, ToyServer } from "../../../tools/toy-server.ts";
import { upload } from "../../support/fixtures.ts";

const DISK_BYTES = 8 << 20;
/** Mounts a small disk that only the command after it sees. That needs no privileges, but some containers forbid it. */
const onSmallDisk = (
  path,
) => ["unshare", "-rm", "sh", "-c", `mount -t tmpfs -o size=${DISK_BYTES} small "$0" && exec "$@"`, path];
const CAN_MOUNT = spawnSync("unshare", [...onSmallDisk("/tmp").slice(1), "true"]).status === 0;

Deno.test("a database that cannot grow says so, and takes writes again once it can", () => {
  using db = new Sqlite(":memory:");
  db.exec("CREATE TABLE texts (text TEXT); PRAGMA max_page_count = 2");
  const write = () => db.write("INSERT INTO texts VALUES (?)", "x".repeat(1e4));
  assert.throws(write, DiskFullError);
  assert.equal(db.full, true);
  db.exec("PRAGMA max_page_count = 100");
  write();
  assert.equal(db.full, false);
});

Deno.test("a full disk", { ignore: !CAN_MOUNT }, async (t) => {
  using folder = toyFolder();
  Deno.mkdirSync(join(folder.path, "data"));
  await using server = new ToyServer(folder.path, [], onSmallDisk(join(folder.path, "data")));
  const [url, data] = [await server.url(), `/proc/${server.pid}/root${folder.path}/data`];
  const filler = join(data, "filler");
  function fill(spared = 0) {
    assert.throws(() => Deno.writeFileSync(filler, new Uint8Array(DISK_BYTES)), /No space/);
    Deno.truncateSync(filler, Deno.statSync(filler).size - spared);
  }
  const sendUpload = () =>
    fetch(`${url}/upscale`, {
      method: "POST",
      body: JSON.stringify({ upscaling: "lanczos", source: `data:image/png;base64,${upload("plain.png").toBase64()}` }),
    });

  await t.step("leaves a model unprepared, with a note, until it is next loaded", async () => {
    fill(200e3);
    const { status, notes } = await server.finished(await server.submit());
    assert.equal(status, "done");
    assert.match(notes.join(), /slower.*cache.*No space/);
    Deno.removeSync(filler);
    Deno.kill(server.runner(), "SIGKILL");
    assert.doesNotMatch((await server.finished(await server.submit())).notes.join(), /slower/);
  });

  Deno.kill(server.runner(), "SIGSTOP");
  const [running, waiting] = [await server.submit(), await server.submit()];
  fill();
  Deno.kill(server.runner(), "SIGCONT");

  await t.step("fails the job whose picture has no room, and holds the next", async () => {
    assert.match((await server.finished(running)).error, /Cannot save the picture.*disk is full: free some space/);
    const { status, notes } = await server.job(waiting);
    assert.deepEqual([status, /disk is full/.test(notes)], ["queued", true]);
  });

  await t.step("refuses jobs and uploads, and still shows pages", async () => {
    await assert.rejects(server.submit(), /507: .*disk is full/);
    const refused = await sendUpload();
    assert.equal(refused.status, 507);
    assert.match((await refused.json()).error, /save the picture.*disk is full/);
    assert.match(await (await fetch(`${url}/txt2img`)).text(), /<form/);
  });

  await t.step("leaves no trace once there is room", async () => {
    Deno.removeSync(filler);
    const { status, notes } = await server.finished(waiting);
    assert.deepEqual([status, /disk is full/.test(notes)], ["done", false]);
    assert.equal((await server.job(running)).status, "failed");
    assert.equal((await server.finished((await (await sendUpload()).json()).id)).status, "done");
    assert.equal([...Deno.readDirSync(join(data, "output"))].length, 4);
  });
});
