import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { Downloads } from "../../../studio/downloads/downloads.ts";
import { nameInHeader, plainName } from "../../../studio/downloads/file-name.ts";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource, sourceName } from "../../../studio/downloads/source.ts";
import { weightBytes } from "../../support/checkpoints.ts";
import { UPSCALERS } from "../../support/enhancers.ts";
import { tempFolder, until, writeFile } from "../../support/fixtures.ts";
import { COMMIT, filesIn, localServer, mockHub } from "../../support/hub.ts";

const LORA = weightBytes("lora/kohya.safetensors");
const EMBEDDING = weightBytes("embeddings/zorbparams.safetensors");
const UPSCALER = Deno.readFileSync(join(UPSCALERS, "compact-x4.pth"));

const redirect = (location) => new Response(null, { status: 307, headers: { location } });
const attached = (bytes, name) => new Response(bytes, { headers: { "Content-Disposition": `attachment; ${name}` } });

/** A site, and a models folder. `pull` is the command line's, for which another hub is configured. */
function setting(answer) {
  const requests = [];
  const site = localServer((request) => {
    requests.push(Object.fromEntries(request.headers));
    return answer(new URL(request.url).pathname, request);
  });
  const folder = tempFolder();
  const hub = { url: `${site.url}/hub`, token: "secret" };
  return {
    ...{ url: site.url, closing: site.abort.signal, models: folder.path, requests },
    pull: async (path) => pull(await planPull(resolveSource(site.url + path), hub, undefined, fetch), folder.path),
    files: () => Object.fromEntries(Object.entries(filesIn(folder.path)).filter(([name]) => !name.endsWith(".lock"))),
    [Symbol.asyncDispose]: () => (folder[Symbol.dispose](), site[Symbol.asyncDispose]()),
  };
}

Deno.test("resolveSource reads links to files", () => {
  const links = {
    "https://huggingface.co/me/toy/resolve/main/a%20b.ckpt?download=true": ["a b.ckpt", "me/toy", "main", "a b.ckpt"],
    "hf.co/me/toy/blob/refs%2Fpr%2F1/vae/x.pt": ["x.pt", "me/toy", "refs/pr/1", "vae/x.pt"],
    "huggingface.co/me/ink/blob/v2/learned_embeds.bin": ["ink.bin", "me/ink", "v2", "learned_embeds.bin"],
    "https://hf.co/spaces/me/toy/blob/main/x.pth": ["x.pth", "huggingface.co/spaces/me/toy/resolve/main/x.pth", ""],
    " https://example.com/get/12?type=Model#top ": ["example.com-12", "example.com/get/12", ""],
    "http://example.com/..%2F..%2F.x.ckpt": ["x.ckpt", "example.com/..%2F..%2F.x.ckpt", ""],
  };
  for (const [link, [id, repo, revision, path]] of Object.entries(links)) {
    const source = resolveSource(link);
    assert.deepEqual([source.id, source.repo, source.revision, source.path], [id, repo, revision, path]);
    assert.deepEqual(resolveSource(sourceName(source)), source);
  }
  for (const link of ["file:///x.ckpt", "data:,x.ckpt", "https://"]) {
    assert.throws(() => resolveSource(link), /give one/);
  }
});

Deno.test("a server's name for a file becomes a plain one", () => {
  const headers = {
    'attachment; filename="ink; \\"wash\\".pt"': "ink; _wash_.pt",
    "attachment; filename=x.pt; filename*=UTF-8''%E9%9B%AA.pt": "雪.pt",
    [Buffer.from('inline; FILENAME="雪.pt"').toString("latin1")]: "雪.pt",
    'attachment; filename="..\\..\\100%.pt"': "100%.pt",
    "attachment; filename=NUL.pt": "_NUL.pt",
    "attachment; filename=..": "",
  };
  for (const [header, name] of Object.entries(headers)) assert.equal(nameInHeader(header), name);
  const unit = fc.oneof(fc.constantFrom(..."./\\: \0\n"), fc.string({ unit: "binary", maxLength: 90, size: "max" }));
  const property = fc.property(fc.string({ unit }), (proposed) => {
    assert.doesNotMatch(plainName(proposed), /^\.|[/\\:\p{Cc}]|[. ]$/u);
    assert.ok(Buffer.byteLength(plainName(proposed)) < 200);
  });
  fc.assert(property, { seed: 10 });
});

Deno.test("a file of the hub is checked by its hash, and a stock name gives way to the repository's", async () => {
  const path = "pytorch_lora_weights.safetensors";
  await using hub = mockHub({ "me/ink": { files: { [path]: LORA }, token: "secret" } });
  using folder = tempFolder();
  const planOf = (link) => planPull(resolveSource(link), { url: hub.url, token: "secret" });
  const plan = await planOf(`https://huggingface.co/me/ink/blob/main/${path}`);
  assert.deepEqual([plan.bytes, plan.licence, plan.revision], [LORA.length, "openrail", COMMIT]);
  assert.deepEqual((await planOf(`${hub.url}/me/ink/resolve/main/${path}`)).weights, plan.weights);
  await assert.rejects(planOf(`${hub.url}/me/ink/resolve/main/x.pt`), /has no file "x.pt"/);
  hub.tamper = ({ bytes }) => new Response(bytes.with(-1, bytes.at(-1) ^ 1));
  await assert.rejects(pull(plan, folder.path), /does not match its checksum/);
  hub.tamper = undefined;
  assert.equal(await pull(plan, folder.path), join("lora", "ink.safetensors"));
  assert.deepEqual(filesIn(folder.path)["lora/ink.safetensors"], LORA);
  assert.ok(hub.requests.every(({ server, token }) => (server === "hub") === Boolean(token)));
});

Deno.test("files of other sites get their server's name, and go where their content belongs", async () => {
  const answers = {
    "/get/1": () => redirect("/signed"),
    "/signed": () => attached(LORA, 'filename="../../Ink wash.safetensors"'),
    "/get/2": () => redirect("/files/zorb.safetensors"),
    "/files/zorb.safetensors": () => new Response(ReadableStream.from([EMBEDDING])),
    "/bare": () => new Response(UPSCALER),
  };
  await using s = setting((path) => answers[path]());
  for (const path of ["/get/1", "/get/2", "/bare"]) await s.pull(path);
  assert.deepEqual(s.files(), {
    "lora/Ink wash.safetensors": LORA,
    "embeddings/zorb.safetensors": EMBEDDING,
    "127.0.0.1-bare.pt": UPSCALER,
  });
  assert.ok(s.requests.every(({ authorization }) => !authorization));
});

Deno.test("an installed file is never replaced, even one that appears during the download", async () => {
  await using s = setting(() => {
    if (s.requests.length === 2) writeFile(join(s.models, "lora/ink.safetensors"), "mine");
    return attached(LORA, "filename=ink.safetensors");
  });
  for (const path of ["/1", "/2"]) await assert.rejects(s.pull(path), /already has "lora\/ink.safetensors"/);
  assert.equal(Deno.readTextFileSync(join(s.models, "lora/ink.safetensors")), "mine");
  assert.equal(s.requests.length, 3);
});

Deno.test("a page, a login and a file of no use are refused, and leave nothing", async () => {
  const answers = {
    "/page": () => new Response("<p>", { headers: { "Content-Type": "text/html" } }),
    "/locked": () => new Response(null, { status: 401 }),
    "/cut.safetensors": () => new Response(LORA.slice(0, -1)),
  };
  await using s = setting((path) => answers[path]());
  await assert.rejects(s.pull("/page"), /is a web page/);
  await assert.rejects(s.pull("/locked"), /asks for a login/);
  await assert.rejects(s.pull("/cut.safetensors"), /discarded.*cut off/);
  assert.deepEqual(s.files(), {});
});

for (const changes of [false, true]) {
  Deno.test(`a paused link ${changes ? "starts again when its file has changed" : "is resumed"}`, async () => {
    const half = LORA.length >> 1;
    let [bytes, ETag, stalls] = [LORA, '"1"', true];
    await using s = setting((_, { headers }) => {
      if (headers.get("Range") === `bytes=${half}-`) return new Response(bytes.slice(half), { status: 206 });
      const stalling = new ReadableStream({
        start(controller) {
          controller.enqueue(bytes.slice(0, half));
          s.closing.addEventListener("abort", () => controller.error());
        },
      });
      return new Response(stalls ? stalling : bytes, { headers: { ETag, "Content-Length": bytes.length } });
    });
    // The hub is the one local address that the page may fetch from.
    const hub = { url: s.url.replace("127.0.0.1", "localhost") };
    const first = new Downloads(hub, s.models);
    const state = await first.start(`${hub.url}/ink.safetensors`);
    await until(() => state.bytes === half);
    await first.close();
    assert.ok(Object.keys(s.files()).every((name) => name.startsWith(".downloads/")));

    stalls = false;
    if (changes) [bytes, ETag] = [LORA.with(half - 1, LORA[half - 1] ^ 1), '"2"'];
    const second = new Downloads(hub, s.models);
    const again = await second.start((await second.list())[0].name);
    await until(() => again.status !== "running");
    assert.deepEqual([again.error, s.files()], [null, { "lora/ink.safetensors": bytes }]);
    assert.equal(s.requests.at(-1)["if-range"], changes ? undefined : ETag);
  });
}

Deno.test("a link from the page reaches no local server but the hub, directly or by a redirect", async () => {
  await using inner = setting(() => new Response(LORA));
  const answers = {
    "/away": () => redirect(`${inner.url}/x.pt`),
    "/disk": () => redirect("file:///x.pt"),
    "/loop": () => redirect("/loop"),
    "/later": () => hub.requests.at(-2) ? redirect(`${inner.url}/x.pt`) : new Response(LORA),
  };
  await using hub = setting((path) => answers[path]());
  const planOf = (link) => planPull(resolveSource(link), { url: hub.url });
  await assert.rejects(pull(await planOf(`${hub.url}/later`), hub.models), /not a public address/);
  for (const host of ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"]) {
    await assert.rejects(planOf(inner.url.replace("127.0.0.1", host)), /not a public address/);
  }
  await assert.rejects(planOf(`${hub.url}/away`), /not a public address/);
  await assert.rejects(planOf(`${hub.url}/disk`), /other than a web address/);
  await assert.rejects(planOf(`${hub.url}/loop`), /redirects without end/);
  assert.deepEqual(inner.requests, []);
});
