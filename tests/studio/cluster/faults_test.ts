// A cluster with a shared folder, whose storage, database and workers let it down.

import assert from "node:assert/strict";
import { join } from "node:path";
import pg from "pg";
import { readConfig } from "../../../config.ts";
import { OutageError } from "../../../lib/errors.ts";
import { defaultParams } from "../../../pipelines/request/params.ts";
import { createApp } from "../../../routes/app.tsx";
import { Database } from "../../../studio/cluster/database.ts";
import { openClusterStudio } from "../../../studio/cluster/studio.ts";
import { family, tempFolder, until, writeModel } from "../../support/fixtures.ts";
import { NEEDS_POSTGRES, startPostgres } from "../../support/services.ts";
import { CPU_ONLY } from "../../support/studio.ts";

const REQUEST = {
  ...defaultParams({ id: "toy", defaults: { spacing: "model" } }),
  ...family("diffusers-2022").request,
};
const submit = ({ queue }, client, fields) =>
  queue.submit({ ...REQUEST, ...fields }, client, { width: 64, height: 64 });
const ended = async ({ queue }, { id }) =>
  (await Array.fromAsync(queue.watch([id], new AbortController().signal))).at(-1);

const FAULTS = {
  async "a process whose folder is not the shared one does not start"({ open, data }) {
    await using _first = await open("web");
    await assert.rejects(open("worker", { data: `${data}-own` }), /data-own is not the folder that the cluster shares/);
  },

  async "a job that no worker can run says so, and costs nobody their turn"({ open, sql }) {
    await using web = await open("web");
    const stuck = await submit(web, "cy", { model: "rare" });
    assert.match(stuck.notes.join(), /no running worker/);
    for (let i = 0; i < 6; i++) {
      await sql(`UPDATE easel.jobs SET status = 'done' WHERE id = '${(await submit(web, "ann")).id}'`);
    }
    for (let i = 0; i < 6; i++) await submit(web, "bo");
    const last = await submit(web, "ann");
    assert.equal(last.progress.queuePosition, 4);
    await using _worker = await open("worker");
    assert.deepEqual((await ended(web, last)).notes, []);
    await until(async () => (await web.queue.get((await submit(web, "di")).id)).notes.length === 0);
    assert.match((await web.queue.get(stuck.id)).notes.join(), /no running worker/);
  },

  async "a worker that loses its folder gives its job back, and rests until the folder is there"({ open, data }) {
    await using studio = await open();
    const ready = async () => (await createApp(studio).request("/readyz")).status;
    const job = await submit(studio, "ann", { batch: 16, steps: 20 });
    await until(async () => (await studio.queue.get(job.id)).status === "running");
    Deno.renameSync(join(data, "output"), join(data, "away"));
    await until(async () => await ready() === 503);
    assert.equal((await studio.queue.get(job.id)).status, "queued");
    Deno.renameSync(join(data, "away"), join(data, "output"));
    const { status, outputs, notes } = await ended(studio, job);
    assert.deepEqual([status, outputs.length, await ready()], ["done", 16, 200]);
    assert.match(notes.join(), /^Started again after a fault. Cannot save the picture/);
  },

  async "a connection that breaks while a job is saved does not fail it"({ open, sql, database }) {
    await using studio = await open();
    const job = await submit(studio, "ann", { batch: 16, steps: 20 });
    await until(async () => (await studio.queue.get(job.id)).status === "running");
    const holder = new pg.Client(database);
    await holder.connect();
    await holder.query("BEGIN; SELECT * FROM easel.jobs FOR UPDATE");
    const saving = `FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%"outputs"%'`;
    await until(async () => (await sql(`SELECT pg_terminate_backend(pid) ${saving}`)).rowCount);
    await holder.end();
    const { status, outputs, notes } = await ended(studio, job);
    assert.deepEqual([status, outputs.length], ["done", 16]);
    assert.match(notes.join(), /Cannot reach the database/);
  },

  async "a caller waits out the database, and a draining web server waits for the caller"({ open, postgres }) {
    await using web = await open("web");
    const job = await submit(web, "ann");
    await postgres.stop();
    const [result, order] = [ended(web, job), []];
    const refused = await createApp(web).request(`/jobs/${job.id}`);
    assert.deepEqual([refused.status, refused.headers.get("Retry-After")], [503, "10"]);
    assert.doesNotMatch(await refused.text(), /127\.0\.0\.1/);
    const drained = web.drain().then(() => order.push("drained"));
    await postgres.start();
    await using _worker = await open("worker");
    order.push((await result).status);
    await drained;
    assert.deepEqual(order, ["done", "drained"]);
  },

  async "a process that freezes with the lock loses it"({ database }) {
    await using shared = await Database.open(database, () => {});
    const [locked, thawed] = [Promise.withResolvers(), Promise.withResolvers()];
    const frozen = shared.exclusively(() => (locked.resolve(), thawed.promise));
    await locked.promise;
    assert.deepEqual(await shared.exclusively((query) => query("SELECT 1 AS one")), [{ one: 1 }]);
    thawed.resolve();
    await assert.rejects(frozen, OutageError);
  },

  async "a job that has outlived ten workers is given up"({ open, sql }) {
    await using web = await open("web");
    const [last, spent] = [await submit(web, "ann"), await submit(web, "ann")];
    await sql(`UPDATE easel.jobs SET tries = CASE id WHEN '${last.id}' THEN 9 ELSE 10 END`);
    await using _worker = await open("worker");
    assert.equal((await ended(web, last)).status, "done");
    assert.match((await ended(web, spent)).error, /interrupted 10 times/);
  },
};

Deno.test("faults", NEEDS_POSTGRES, async (t) => {
  await using postgres = await startPostgres();
  for (const [name, test] of Object.entries(FAULTS)) {
    await t.step(name, async () => {
      using folder = tempFolder();
      const [models, data] = ["models", "data"].map((name) => join(folder.path, name));
      writeModel(join(models, "toy"));
      const database = await postgres.database();
      const options = { models, data, hub: {}, probes: CPU_ONLY, cacheBytes: 0, log: () => {} };
      const open = (role, more) => openClusterStudio({ ...options, ...more }, { database, role });
      await test({ open, data, database, postgres, sql: (text) => postgres.execute(database, text) });
    });
  }
});

Deno.test("an address that cannot be read is refused without its password", () => {
  const read = (address) => readConfig(["--database", address], {}).cluster.database;
  assert.throws(
    () => read("postgres://easel:pa#ss@db/easel"),
    ({ message }) => /%23/.test(message) && !/pa#/.test(message),
  );
  assert.throws(() => read(""), /is empty/);
  assert.equal(read("postgres://easel@/easel?host=/run/postgresql"), "postgres://easel@/easel?host=/run/postgresql");
});
