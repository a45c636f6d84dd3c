import assert from "node:assert/strict";
import { createHmac, scryptSync } from "node:crypto";
import { join } from "node:path";
import { diskFull } from "../../../lib/disk.ts";
import { createApp } from "../../../routes/app.tsx";
import { Secrets } from "../../../routes/middleware/secrets.ts";
import { openStudio } from "../../../studio/studio.ts";
import { tempFolder } from "../../support/fixtures.ts";
import { CPU_ONLY } from "../../support/studio.ts";

const password = "two words";

function serve(folder) {
  const [models, data] = ["models", "data"].map((name) => join(folder, name));
  const studio = openStudio({ models, data, hub: {}, probes: CPU_ONLY, log: () => {} });
  const app = createApp(studio, { password });
  const ask = (path, pass = "", init = {}) =>
    app.request(path, { ...init, headers: { Cookie: `easel_login=${pass}` } });
  return {
    studio,
    async logIn(pass) {
      const reply = await ask("/login", pass, { method: "POST", body: new URLSearchParams({ password }) });
      return reply.headers.getSetCookie()[0].match(/=([^;]*)/)[1];
    },
    logOut: (pass) => ask("/logout", pass, { method: "POST" }),
    admits: (...passes) => Promise.all(passes.map(async (pass) => (await ask("/version", pass)).ok)),
    [Symbol.asyncDispose]: () => studio[Symbol.asyncDispose](),
  };
}

Deno.test("logging out ends that login for good, however its cookie is spelt, and no other", async () => {
  using folder = tempFolder();
  // As the first release wrote it.
  const expiry = String(Date.now() + 1e7);
  const key = scryptSync(JSON.stringify([password]), "easel login", 32);
  const released = `${expiry}.${createHmac("sha256", key).update(expiry).digest("base64url")}`;
  let copied, other;
  {
    await using server = serve(folder.path);
    [copied, other] = await Promise.all([server.logIn(), server.logIn()]);
    assert.deepEqual(await server.admits(copied, other, released), [true, true, true]);
    for (const pass of [copied, released, copied, "made.up"]) assert.equal((await server.logOut(pass)).status, 303);
    const respelt = [`0${copied}`, `"${copied}"`, copied.replace(".", "%2E"), `${copied}%0A`];
    assert.deepEqual(await server.admits(other, copied, ...respelt), [true, false, false, false, false, false]);
  }
  await using restarted = serve(folder.path);
  assert.deepEqual(await restarted.admits(other, copied, released), [true, false, false]);
  assert.deepEqual(await restarted.admits(await restarted.logIn(other), other), [true, false]);
});

Deno.test("two logins in one millisecond differ, and a logout is kept only until its login would expire", async () => {
  const secrets = new Secrets([password], () => 1000);
  assert.notEqual(secrets.loginOf(secrets.pass()), secrets.loginOf(secrets.pass()));
  using folder = tempFolder();
  await using server = serve(folder.path);
  const [past, future] = [-1e6, 1e6].map((offset) => `${Date.now() + offset}.a`);
  for (const login of [past, future]) server.studio.logouts.add(login);
  assert.deepEqual(server.studio.logouts.all(), [future]);
});

Deno.test("a logout that cannot be stored says so, and still clears the browser's cookie", async () => {
  using folder = tempFolder();
  await using server = serve(folder.path);
  const pass = await server.logIn();
  server.studio.logouts.add = () => Promise.reject(diskFull("write to the database"));
  const reply = await server.logOut(pass);
  assert.equal(reply.status, 507);
  assert.match(reply.headers.getSetCookie()[0], /^easel_login=; Max-Age=0/);
  assert.match((await reply.json()).error, /copy of its cookie.*disk is full/);
});
