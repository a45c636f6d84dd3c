import assert from "node:assert/strict";
import { join } from "node:path";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource } from "../../../studio/downloads/source.ts";
import { weightBytes } from "../../support/checkpoints.ts";
import { tempFolder } from "../../support/fixtures.ts";
import { filesIn, filesOf, mockHub } from "../../support/hub.ts";

const FILES = filesOf("diffusers-2022");
const TOTAL = Object.values(FILES).reduce((sum, bytes) => sum + bytes.length, 0);
const LORA = weightBytes("lora/kohya.safetensors");
const REPOS = {
  "me/toy": { files: { ...FILES, "safety_checker/model.onnx": LORA }, token: "secret" },
  "me/ink": { files: { "ink.safetensors": LORA } },
};

const planOf = (hub, name = "me/toy") => planPull(resolveSource(name), { url: hub.url, token: "secret" });
const heads = (hub) => hub.requests.filter(({ method }) => method === "HEAD");

function assertInstalled(models) {
  const { "easel.json": _, ...installed } = filesIn(join(models, "toy"));
  assert.deepEqual(installed, FILES);
}

for (const [source, lacks] of [["the tree", ["blobs"]], ["each file's headers", ["blobs", "tree"]]]) {
  Deno.test(`sizes and hashes that a mirror does not list come from ${source}`, async () => {
    await using hub = mockHub(REPOS, { lacks });
    using folder = tempFolder();
    const plan = await planOf(hub);
    assert.equal(plan.bytes, TOTAL);
    assert.equal(heads(hub).length > 0, lacks.includes("tree"));
    assert.ok(hub.requests.every(({ server, pathname }) => server === "hub" && !pathname.includes("safety_checker")));
    for (const file of ["tokenizer/merges.txt", "unet/weights.pb"]) {
      hub.tamper = ({ path, bytes }) => path === file ? new Response(bytes.with(20, bytes[20] ^ 1)) : undefined;
      await assert.rejects(pull(plan, folder.path), new RegExp(`${file} does not match its checksum`));
    }
    hub.tamper = undefined;
    await pull(plan, folder.path);
    assertInstalled(folder.path);

    const single = await planOf(hub, "hf.co/me/ink/blob/main/ink.safetensors");
    assert.deepEqual([single.bytes, single.weights[0].checksum.kind], [LORA.length, "sha256"]);
  });
}

Deno.test("a mirror that tells no size or hash in any way still serves", async () => {
  await using hub = mockHub(REPOS, { lacks: ["blobs", "tree", "HEAD"] });
  using folder = tempFolder();
  const progress = [];
  await pull(await planOf(hub), folder.path, { onProgress: (...both) => progress.push(both) });
  assertInstalled(folder.path);
  assert.deepEqual(progress.at(-1), [TOTAL, TOTAL]);
});

Deno.test("a web server's own ETag, or that of a redirect, is not taken for a hash", async () => {
  await using hub = mockHub(REPOS, { lacks: ["blobs", "tree"] });
  const answers = [
    [new Response(LORA, { headers: { ETag: '"65f1-2a"' } }), LORA.length],
    [
      new Response("Found", {
        status: 302,
        headers: { Location: "http://storage.invalid/", ETag: `"${"a".repeat(64)}"` },
      }),
    ],
  ];
  for (const [answer, expected] of answers) {
    hub.intercept = (path) => path.includes("/resolve/") && answer;
    const [{ size, checksum }] = (await planOf(hub, "hf.co/me/ink/blob/main/ink.safetensors")).weights;
    assert.deepEqual([size, checksum], [expected, undefined]);
  }
});
