import assert from "node:assert/strict";
import { askedWait } from "../../../lib/retry.ts";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource } from "../../../studio/downloads/source.ts";
import { tempFolder, until } from "../../support/fixtures.ts";
import { filesOf, mockHub, noWaiting } from "../../support/hub.ts";
import { runEasel } from "../../support/process.ts";
import { testStudio } from "../../support/studio.ts";

const REPOS = { "me/new": { files: filesOf("diffusers-2022") } };
const WEIGHTS = "unet/weights.pb";
const A_MINUTE = [1, 2, 4, 8, 15, 15, 15];

const status = (status, headers) => new Response(null, { status, headers });
const planOf = (hub, clock) => planPull(resolveSource("me/new"), { url: hub.url }, undefined, undefined, clock);
/** Each answer once, and then none. */
const inTurn = (...answers) => () => answers.shift();

Deno.test("askedWait reads Retry-After and RateLimit", () => {
  const cases = [
    [{ "Retry-After": "120" }, 120],
    [{ "Retry-After": "Fri, 31 Dec 1999 23:59:59 GMT", "Date": "Fri, 31 Dec 1999 23:59:29 GMT" }, 30],
    [{ "Retry-After": "Fri, 31 Dec 1999 23:59:59 GMT" }, 0],
    [{ "Retry-After": "soon" }, 0],
    [{ "RateLimit": '"api";r=0;t=55' }, 55],
    [{ "RateLimit": '"api";r=499;t=55' }, 0],
    [{ "RateLimit": '"day";r=10;t=8000, "burst"; r=0; t=9', "Retry-After": "5" }, 9],
    [{}, 0],
  ];
  for (const [headers, seconds] of cases) assert.equal(askedWait(new Headers(headers)), seconds);
});

Deno.test("a listing is tried for a minute, unless waiting cannot help", async () => {
  await using hub = mockHub(REPOS);
  const cases = [
    [() => status(503), /answered 503: try again later/, A_MINUTE],
    [() => status(429, { "Retry-After": "3600" }), /try again in 60 minutes/, []],
    [() => status(404), /answered 404/, []],
    [() => new Response("<p>"), /did not answer as a Hugging Face hub does/, []],
  ];
  for (const [answer, reason, waits] of cases) {
    const clock = noWaiting();
    hub.intercept = answer;
    await assert.rejects(planOf(hub, clock), reason);
    assert.deepEqual(clock.waits, waits);
  }
});

Deno.test("a listing waits as long as the hub asks, and outlasts an answer that breaks off", async () => {
  await using hub = mockHub(REPOS);
  const cutOff = new Response(ReadableStream.from([new Uint8Array([123])]), { headers: { "Content-Length": "100" } });
  hub.intercept = inTurn(status(429, { RateLimit: '"api";r=0;t=280' }), cutOff, status(408));
  const clock = noWaiting();
  assert.equal((await planOf(hub, clock)).licence, "openrail");
  assert.deepEqual(clock.waits, [280, 2, 4]);
});

Deno.test("a transfer has a new minute whenever it gets further", async () => {
  await using hub = mockHub(REPOS);
  using folder = tempFolder();
  let tries = 0;
  hub.tamper = ({ path, bytes, start, init }) => {
    if (path !== WEIGHTS || ++tries > 15) return;
    return tries === 8 ? new Response(bytes.slice(start, start + 1000), init) : status(502);
  };
  const clock = noWaiting();
  assert.equal(await pull(await planOf(hub), folder.path, clock), "new");
  assert.deepEqual(clock.waits, [...A_MINUTE, ...A_MINUTE]);
  assert.equal(hub.requests.findLast(({ pathname }) => pathname.endsWith(WEIGHTS)).range, "bytes=1000-");
});

Deno.test("the Models page shows a wait and can pause it, and Look up does not wait long", async () => {
  await using hub = mockHub(REPOS);
  await using studio = testStudio({ hub });
  const limited = () => status(429, { "Retry-After": "590" });
  hub.intercept = limited;
  assert.match(
    (await (await studio.post("/models/lookup", { name: "me/new" })).json()).error,
    /try again in 10 minutes/,
  );
  for (
    const [intercept, subject] of [[limited, "me/new at main"], [
      (path) => path.endsWith(WEIGHTS) && limited(),
      WEIGHTS,
    ]]
  ) {
    hub.intercept = intercept;
    await studio.post("/models/downloads", { name: "me/new" });
    await until(async () => (await studio.get("/models")).downloads[0].waiting);
    const page = await (await studio.request("/models", { headers: { Accept: "text/html" } })).text();
    assert.match(page, new RegExp(`Cannot get ${subject}: the server limits.*Trying again in \\d+ minutes`));
    const paused = await (await studio.post("/models/downloads/new/pause")).json();
    assert.deepEqual([paused.status, paused.waiting], ["paused", undefined]);
  }
});

Deno.test("pull says why it waits", async () => {
  await using hub = mockHub(REPOS);
  using folder = tempFolder();
  hub.intercept = inTurn(status(503));
  const { code, stderr } = await runEasel(["pull", "me/new", "--models", folder.path, "--hub", hub.url]);
  assert.equal(code, 0);
  assert.match(stderr, /^Cannot get me\/new at main: the server answered 503. Trying again in 1 s\n/);
});
