import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { hostname } from "node:os";
import { readConfig } from "../../../config.ts";
import { Secrets } from "../../../routes/middleware/secrets.ts";
import { tempFolder, writeFile } from "../../support/fixtures.ts";
import { testStudio, unescaped } from "../../support/studio.ts";

const [PASSWORD, TOKEN] = ["pässword: two words", "a-token-for-programs"];
const PAGE = { Accept: "text/html" };
const STRANGER = "192.0.2.7";
const basic = (text, encoding) => ({ Authorization: `Basic ${Buffer.from(text, encoding).toString("base64")}` });
const statuses = async (responses) => (await Promise.all(responses)).map(({ status }) => status);

Deno.test("only known host names are answered, and the refusal names the flag", async () => {
  const args = [
    "--allowed-hosts",
    "*.tunnel.example, https://Lan.example:8080/",
    "--public-url",
    "https://art.example",
  ];
  const { allowedHosts, publicOrigin } = readConfig(args, {});
  await using studio = testStudio({ allowedHosts, publicOrigin });
  const ask = (host, path = "/version") => studio.request(`http://${host}${path}`);
  const known = [
    "10.0.0.2:80",
    "[::1]:5",
    "localhost.",
    hostname(),
    "a-1.tunnel.example",
    "lan.example",
    "art.example",
    ...["nas", "NAS.:5000", "studio.local", "pi.lan.", "a.b.lan", "easel.home.arpa"],
  ];
  const lookalikes = ["pi.lan.bad.example", "bad.plan", "bad.xlocal", "bad.myhome.arpa", "home.arpa.bad.example"];
  for (const host of known) assert.equal((await ask(host)).status, 200, host);
  for (
    const host of [
      "localhost.bad.example",
      "127.0.0.1.bad.example",
      "badtunnel.example",
      "lanxexample.org",
      ...lookalikes,
    ]
  ) {
    const refused = await ask(host);
    assert.equal(refused.status, 403, host);
    assert.ok((await refused.json()).error.endsWith(`--allowed-hosts ${host}`));
  }
  assert.equal((await ask("balancer.example", "/readyz")).status, 200);
});

Deno.test("no path leaves its folder", async () => {
  await using studio = testStudio();
  writeFile(`${studio.data}/private.png`, "private");
  for (const folder of ["output", "thumbnails", "cards", "static"]) {
    for (const name of ["..%2Fprivate.png", "..%5Cprivate.png", "upload_%2F..%2F..%2Fprivate.png", "..%2Feasel.db"]) {
      assert.equal((await studio.request(`/${folder}/${name}`)).status, 404, `${folder}/${name}`);
    }
  }
});

Deno.test("a secret guards every route but health, in each protocol's shape", async () => {
  await using studio = testStudio({ password: PASSWORD, token: TOKEN });
  const guarded = [
    "/",
    "/models",
    "/output/a.png",
    "/events",
    "/metrics",
    "/openapi.json",
    "/api",
    "/sdapi/v1/options",
  ];
  for (const path of guarded) assert.equal((await studio.request(path)).status, 401, path);
  assert.equal((await studio.post("/txt2img", { prompt: "sea" })).status, 401);
  assert.match((await studio.get("/v1/models")).error.message, /Bearer/);
  assert.match((await studio.get("/sdapi/v1/options")).detail, /Bearer/);
  for (const path of ["/healthz", "/readyz", "/static/easel.css"]) {
    assert.equal((await studio.request(path)).status, 200);
  }

  const right = [{ Authorization: `bearer ${TOKEN}` }, basic(`me:${PASSWORD}`), basic(`:${PASSWORD}`, "latin1")];
  const wrong = [{ Authorization: "Bearer none" }, basic(`${TOKEN}:`), { Authorization: "Basic !" }];
  const asked = [...right, ...wrong].map((headers) => studio.request("/v1/models", { headers }));
  assert.deepEqual(await statuses(asked), [200, 200, 200, 401, 401, 401]);
  const docs = unescaped(await (await studio.request("/docs", { headers: right[0] })).text());
  assert.ok(docs.includes('-H "Authorization: Bearer $EASEL_TOKEN"') && !docs.includes(TOKEN));
});

Deno.test("a browser logs in without JavaScript, goes on to its page, and is known to another server", async () => {
  await using studio = testStudio({ password: PASSWORD });
  const browser = studio.browser();
  const asked = await browser.visit("/gallery?q=sea");
  const next = unescaped(asked.html.match(/name="next" value="([^"]*)/)[1]);
  assert.match((await browser.post("/login", { password: "wrong", next })).html, /not the password/);
  const { status, address } = await browser.post("/login", { password: PASSWORD.normalize("NFD"), next });
  assert.deepEqual([asked.status, status, address], [401, 200, "/gallery?q=sea"]);
  await browser.post("/logout");
  assert.equal((await browser.visit("/gallery")).status, 401);

  for (const next of ["//bad.example", "https://bad.example//x", "/\\bad.example", "/.//bad.example"]) {
    assert.equal((await studio.post("/login", { password: PASSWORD, next })).headers.get("Location"), "/txt2img");
  }
  const [cookie] = (await studio.post("/login", { password: PASSWORD }, { Origin: "https://localhost" })).headers
    .getSetCookie();
  assert.match(cookie, /HttpOnly; Secure/);
  await using twin = testStudio({ password: PASSWORD });
  await using other = testStudio({ password: "another" });
  const headers = { ...PAGE, Cookie: cookie.split(";")[0] };
  assert.deepEqual(await statuses([twin, other].map(({ request }) => request("/gallery", { headers }))), [200, 401]);
});

Deno.test("a pass expires and cannot be extended, and guessing is slowed for the guesser alone", () => {
  let now = 1000;
  const secrets = new Secrets([TOKEN], () => now);
  const pass = secrets.pass(2000);
  assert.deepEqual([pass, pass.replace("2000", "9000"), ""].map((it) => secrets.accepts(it)), [true, false, false]);
  for (let guess = 0; guess < 10; guess++) assert.deepEqual(secrets.check([`${guess}`], STRANGER), { right: false });
  now += 15_000;
  assert.deepEqual(secrets.check([TOKEN], STRANGER), { right: false, wait: 45 });
  assert.ok(secrets.check([TOKEN], "192.0.2.8").right && !secrets.accepts(pass));
  now += 45_000;
  assert.ok(secrets.check([TOKEN], STRANGER).right);
});

Deno.test("a forwarded address is believed only from a trusted proxy", async () => {
  await using studio = testStudio({ token: TOKEN, trustedProxies: ["10.0.0.0/8"] });
  const guess = (peer, forwarded) =>
    studio.request("/models", { headers: { Authorization: "Bearer no", "X-Forwarded-For": forwarded } }, peer);
  for (
    const [peer, forwarded, address] of [
      ["127.0.0.1", "198.51.100.1, 192.0.2.1:4711, 10.1.1.1", "192.0.2.1"],
      ["::ffff:10.0.0.1", "[2001:db8::1]:80", "2001:db8::1"],
      ["10.0.0.1", "unknown", "10.0.0.1"],
      [STRANGER, "127.0.0.1", STRANGER],
    ]
  ) {
    await guess(peer, forwarded);
    assert.equal(studio.log.at(-1), `Wrong password or token from ${address}`);
  }
  for (let count = 0; count < 9; count++) await guess(STRANGER, `192.0.2.${count}`);
  const slowed = await guess(STRANGER, "");
  assert.deepEqual([slowed.status, slowed.headers.get("Retry-After") > 10], [429, true]);
});

Deno.test("installing models from another machine, or through a proxy, needs the secret", async () => {
  await using open = testStudio();
  await using proxied = testStudio({ base: "/easel" });
  await using guarded = testStudio({ token: TOKEN });
  // With no name, a request that is let through gets 422.
  for (const path of ["/models/downloads", "/models/lookup"]) {
    const install = (studio, peer, headers) => studio.request(path, { method: "POST", headers }, peer);
    const asked = [
      install(open, "::1"),
      install(guarded, STRANGER, { Authorization: `Bearer ${TOKEN}` }),
      install(open, STRANGER),
      install(open, "127.0.0.1", { "X-Forwarded-For": "127.0.0.1" }),
      install(proxied, "127.0.0.1"),
    ];
    assert.deepEqual(await statuses(asked), [422, 422, 403, 403, 403]);
  }
  assert.equal((await open.request("/models", {}, STRANGER)).status, 200);
});

Deno.test("settings for access are checked, and a secret's file must hold one", () => {
  using folder = tempFolder();
  const EASEL_TOKEN_FILE = `${folder.path}/token`;
  assert.throws(() => readConfig([], { EASEL_TOKEN_FILE }), /EASEL_TOKEN_FILE names: No such file/);
  writeFile(EASEL_TOKEN_FILE, "\n");
  assert.throws(() => readConfig([], { EASEL_TOKEN_FILE }), /empty/);
  writeFile(EASEL_TOKEN_FILE, Uint8Array.of(0x74, 0xe8, 0x73));
  assert.throws(() => readConfig([], { EASEL_TOKEN_FILE }), /UTF-8/);
  writeFile(EASEL_TOKEN_FILE, `\uFEFF${TOKEN}\r\n`);
  const { token, base, publicOrigin } = readConfig(["--public-url", "/user/a%40b/"], { EASEL_TOKEN_FILE });
  assert.deepEqual([token, base, publicOrigin], [TOKEN, "/user/a%40b", undefined]);
  for (const flag of ["public-url=art.example", "public-url=/a;b", "trusted-proxies=10.0.0.0/33", "log-format=xml"]) {
    assert.throws(() => readConfig([`--${flag}`], {}), /public.URL|--trusted-proxies|--log-format/i);
  }
});
