// Nothing sweeps uploads that belong to another database's jobs, and a logout reaches every web server.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { createApp } from "../../../routes/app.tsx";
import { S3Bucket } from "../../../studio/cluster/bucket.ts";
import { formerMentions } from "../../../studio/cluster/former-history.ts";
import { openClusterStudio } from "../../../studio/cluster/studio.ts";
import { openStudio } from "../../../studio/studio.ts";
import { ROOT, tempFolder, writeFile } from "../../support/fixtures.ts";
import { runEasel } from "../../support/process.ts";
import { NEEDS_S3_TOO, startPostgres, startS3 } from "../../support/services.ts";
import { CPU_ONLY } from "../../support/studio.ts";

const marksIn = (folder) => readdirSync(folder).filter((name) => name.startsWith("cluster-"));
const visit = async (opening) => await (await opening)[Symbol.asyncDispose]();

const CASES = {
  async "without the database, a shared folder is refused until its mark is deleted"({ data, models, web, alone }) {
    await visit(web());
    const [mark] = marksIn(data);
    const folders = ["--data", data, "--models", models, "--port", "0"];
    const [start, doctor] = await Promise.all([
      runEasel(folders, { EASEL_DATABASE: "" }),
      runEasel(["doctor", ...folders]),
    ]);
    assert.deepEqual([start.code, doctor.code, readdirSync(data).sort()], [1, 1, [mark, "output"]]);
    for (const text of [start.stderr, doctor.stdout]) {
      assert.match(text, new RegExp(`belongs to a cluster.*set EASEL_DATABASE.*--data.*delete .*${mark}`));
    }
    Deno.removeSync(join(data, mark));
    await visit(alone());
  },

  async "another database may not take over a folder"({ data, web, postgres }) {
    await visit(web());
    const [database, marks] = [await postgres.database(), marksIn(data)];
    await assert.rejects(web({ database }), /belongs to a cluster with another database/);
    assert.deepEqual(marksIn(data), marks);
    // The refusal has left that database free for a folder of its own.
    await visit(web({ database }, `${data}-2`));
    await assert.rejects(web({ database }), /another database/);
    await visit(web());
  },

  async "a bucket serves one database, and its cluster's processes need both"({ data, web, alone, postgres, bucket }) {
    await Promise.all([visit(web({ bucket })), visit(web({ bucket }, `${data}-2`))]);
    assert.throws(alone, /set EASEL_DATABASE and EASEL_BUCKET.*delete .*cluster-bucket/);
    await assert.rejects(web(), /--bucket/);
    const other = { bucket, database: await postgres.database() };
    await assert.rejects(web(other, `${data}-3`), /The bucket belongs to a cluster with another database/);
    const store = new S3Bucket(bucket);
    // Requests that come together share one copy of an object.
    assert.equal(...await Promise.all([store.get("cluster"), store.get("cluster")]));
    await store.remove("cluster");
    await visit(web(other, `${data}-3`));
  },

  async "migrate carries logouts over, and the folder becomes the cluster's once that starts"(context) {
    const { data, web, alone, database } = context;
    const login = `${Date.now() + 1e6}.a`;
    {
      await using single = alone();
      single.logouts.add(login);
      await assert.rejects(web(), /An Easel with no database is using/);
    }
    assert.equal((await runEasel(["migrate", "--data", data, "--database", database])).code, 0);
    await visit(alone());
    await using cluster = await web();
    assert.ok(await cluster.logouts.has(login));
    assert.throws(alone, /belongs to a cluster/);
  },

  async "a logout at one web server holds at the others, and for that browser alone"({ web }) {
    await using east = await web();
    await using west = await web();
    const apps = [east, west].map((studio) => createApp(studio, { password: "secret" }));
    const logIn = async () => {
      const reply = await apps[0].request("/login", { method: "POST", body: new URLSearchParams("password=secret") });
      return { Cookie: reply.headers.getSetCookie()[0].split(";")[0] };
    };
    const statuses = (headers) =>
      Promise.all(apps.map(async (app) => (await app.request("/version", { headers })).status));
    const [leaving, staying] = [await logIn(), await logIn()];
    await east.history.mark(["txt2img_1_a_0.png"], "favourite", true);
    await east.logouts.add("1000.expired");
    assert.deepEqual(await statuses(leaving), [200, 200]);
    assert.equal((await apps[1].request("/logout", { method: "POST", headers: leaving })).status, 303);
    assert.deepEqual([await statuses(leaving), await statuses(staying)], [[401, 401], [200, 200]]);
    assert.equal(await west.logouts.has("1000.expired"), false);
  },
};

Deno.test("ownership", NEEDS_S3_TOO, async (t) => {
  await using stack = new AsyncDisposableStack();
  const [postgres, { bucket }] = (await Promise.all([startPostgres(), startS3()])).map((service) => stack.use(service));
  for (const [name, test] of Object.entries(CASES)) {
    await t.step(name, async () => {
      using folder = tempFolder();
      const [models, data] = ["models", "data"].map((name) => join(folder.path, name));
      const database = await postgres.database();
      const options = { models, data, hub: {}, probes: CPU_ONLY, log: () => {} };
      const web = (more, own = data) =>
        openClusterStudio({ ...options, data: own }, { database, role: "web", ...more });
      await test({ models, data, database, postgres, bucket, web, alone: () => openStudio(options) });
    });
  }
});

Deno.test("a history that has not been migrated still names its uploads, and is left as it is", () => {
  using folder = tempFolder();
  const path = join(folder.path, "easel.db");
  assert.deepEqual(formerMentions(folder.path), []);
  {
    using old = new DatabaseSync(path);
    old.exec(Deno.readTextFileSync(join(ROOT, "tests/fixtures/store-v3.sql")));
    old.exec(
      `UPDATE jobs SET params = '{"source":"upload_a.png"}'; UPDATE forms SET fields = '{"mask":"upload_b.png"}'`,
    );
  }
  const before = Deno.readFileSync(path);
  assert.deepEqual(formerMentions(folder.path), ['{"source":"upload_a.png"}', '{"mask":"upload_b.png"}']);
  assert.deepEqual(Deno.readFileSync(path), before);
  writeFile(path, "not a database, though long enough to have a header");
  assert.throws(() => formerMentions(folder.path), /easel.db cannot be read/);
});
