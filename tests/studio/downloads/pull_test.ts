import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { Library } from "../../../pipelines/models/library.ts";
import { CATALOGUE } from "../../../studio/downloads/catalogue.ts";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource, sourceName } from "../../../studio/downloads/source.ts";
import { FILES as NAMED, writeNamed } from "../../support/checkpoints.ts";
import { tempFolder, until } from "../../support/fixtures.ts";
import { COMMIT, filesIn, filesOf, mockHub, noWaiting, stallHalfway } from "../../support/hub.ts";

const FILES = filesOf("diffusers-2022");
const WEIGHTS = "unet/weights.pb";
const bytesOf = (text) => new TextEncoder().encode(text);

function setting(repo = {}, id = "me/toy") {
  const hub = mockHub({ [id]: { files: FILES, ...repo } });
  const folder = tempFolder();
  const library = new Library(folder.path);
  return {
    hub,
    library,
    read: (path) => Deno.readFileSync(join(folder.path, path)),
    pull: async (name = id, { token, ...options } = {}) =>
      pull(await planPull(resolveSource(name), { url: hub.url, token }), folder.path, options),
    listed: async () =>
      Object.values(await library.list()).flat().map((entry) => entry.id).filter((name) => name !== "starter"),
    ranges: () =>
      hub.requests.filter(({ server, pathname }) => server === "storage" && pathname.endsWith(WEIGHTS)).map((
        { range },
      ) => range),
    [Symbol.asyncDispose]: () => (folder[Symbol.dispose](), hub[Symbol.asyncDispose]()),
  };
}

Deno.test("resolveSource reads catalogue names, repository ids and web addresses", () => {
  assert.equal(resolveSource(" SD-Turbo ").revision, "ace89b7d2cd849f9a73914cdbb8a3ea60c853dd1");
  const names = {
    "me/toy-1.5": ["toy-1.5", "me/toy-1.5@main"],
    "me/toy@refs/pr/1": ["toy", "me/toy@refs/pr/1"],
    "https://huggingface.co/me/toy/tree/onnx/": ["toy", "me/toy@onnx"],
    "huggingface.co/me/toy?library=onnx": ["toy", "me/toy@main"],
    "https://hf.co/me/toy/tree/v2/onnx/fp16": ["toy-onnx-fp16", "me/toy/onnx/fp16@v2"],
    "Heliosoph/dreamshaper-hyper-onnx": ["dreamshaper-hyper", "dreamshaper-hyper"],
  };
  for (const [name, expected] of Object.entries(names)) {
    const source = resolveSource(name);
    assert.deepEqual([source.id, sourceName(source)], expected);
    assert.deepEqual(resolveSource(sourceName(source)), source);
  }
  for (const name of ["", "toy", "me/..", "../toy", "me/.hidden", "a/b/../c", "a/b?c"]) {
    assert.throws(() => resolveSource(name), /give one of sdxs/);
  }
  for (const { revision } of CATALOGUE) assert.match(revision, /^[0-9a-f]{40}$/);
});

Deno.test("pull fetches only the export's files, at one commit, and reports progress to the end", async () => {
  const others = [
    "unet/diffusion_pytorch_model.safetensors",
    "unet/model_fp16.onnx",
    "safety_checker/model.onnx",
    "tokenizer/../../x.txt",
  ];
  await using s = setting({
    files: { ...FILES, ...Object.fromEntries(others.map((path) => [path, bytesOf("other")])) },
  });
  const progress = [];
  await s.pull("me/toy", { onProgress: (...both) => progress.push(both) });
  const model = await s.library.get("toy");
  assert.deepEqual(model.folder.files, [...Object.keys(FILES), "easel.json"].sort());
  assert.deepEqual(model.card.source, { repo: "me/toy", revision: COMMIT, licence: "openrail" });
  for (const [path, bytes] of Object.entries(FILES)) assert.deepEqual(s.read(`toy/${path}`), bytes);
  const total = Object.values(FILES).reduce((sum, bytes) => sum + bytes.length, 0);
  assert.deepEqual(progress.at(-1), [total, total]);
  assert.ok(!s.hub.requests.some(({ pathname }) => pathname.includes("/resolve/main/")));
  await assert.rejects(s.pull(), /already has "toy"/);
});

for (const [kind, name] of [["a diffusers folder", "folder-xl"], ["an export", "onnx-xl"]]) {
  Deno.test(`pull fetches both text encoders of ${kind} of SDXL, in one format and precision`, async () => {
    using folder = tempFolder();
    for (const file of Object.keys(NAMED)) if (file.startsWith(`${name}/`)) writeNamed(folder.path, file);
    const files = filesIn(join(folder.path, name));
    const others = ["unet", "vae", "text_encoder_2"].flatMap((part) =>
      ["safetensors", "bin"].map((format) => [`${part}/diffusion_pytorch_model.${format}`, bytesOf("other")])
    );
    await using s = setting({ files: { ...files, ...Object.fromEntries(others), "xl.safetensors": bytesOf("other") } });
    await s.pull();
    assert.deepEqual((await s.library.get("toy")).folder.files, [...Object.keys(files), "easel.json"].sort());
  });
}

Deno.test("pull finds external weights under any name", async () => {
  const { [WEIGHTS]: weights, "unet/model.onnx": graph, ...rest } = FILES;
  const renamed = Buffer.from(Buffer.from(graph).toString("latin1").replaceAll("weights.pb", "tensor.dat"), "latin1");
  await using s = setting({ files: { ...rest, "unet/model.onnx": renamed, "unet/tensor.dat": weights } });
  await s.pull();
  assert.deepEqual(s.read("toy/unet/tensor.dat"), weights);
});

Deno.test("one of several exports is chosen by its subfolder", async () => {
  const under = (prefix) => Object.entries(FILES).map(([path, bytes]) => [prefix + path, bytes]);
  await using s = setting({ files: Object.fromEntries([...under("fp16/"), ...under("fp32/")]) });
  await assert.rejects(s.pull(), /several models .* as in me\/toy\/FOLDER/);
  await s.pull("me/toy/fp32");
  assert.equal((await s.library.get("toy-fp32")).layout.root, "fp32/");
});

Deno.test("a model whose config rules it out is refused before its weights are fetched", async () => {
  await using s = setting({ files: { ...FILES, "unet/config.json": bytesOf('{"in_channels": 8}') } });
  await assert.rejects(s.pull(), /takes 8 channels/);
  assert.deepEqual(s.ranges(), []);
});

Deno.test("files of an earlier commit are not mixed into a later one", async () => {
  const repos = { "me/toy": { files: { ...FILES, "scheduler/scheduler_config.json": bytesOf("{broken") } } };
  await using hub = mockHub(repos);
  using folder = tempFolder();
  const attempt = async () => pull(await planPull(resolveSource("me/toy"), hub), folder.path);
  await assert.rejects(attempt(), /not valid JSON/);
  repos["me/toy"] = { files: FILES, commit: "f".repeat(40) };
  await attempt();
  assert.equal((await new Library(folder.path).get("toy")).card.source.revision, "f".repeat(40));
});

Deno.test("a connection that keeps dropping is resumed where it broke", async () => {
  await using s = setting();
  s.hub.tamper = ({ path, bytes, start, init }) =>
    path === WEIGHTS ? new Response(bytes.slice(start, start + 10_000), init) : undefined;
  await s.pull();
  assert.deepEqual(s.ranges().slice(0, 4), [null, "bytes=10000-", "bytes=20000-", "bytes=30000-"]);
  assert.deepEqual(s.read(`toy/${WEIGHTS}`), FILES[WEIGHTS]);
});

for (const honoursRange of [true, false]) {
  Deno.test(`a stopped download is no model, and resumes from a server that ${honoursRange ? "honours" : "ignores"} ranges`, async () => {
    await using s = setting();
    s.hub.tamper = stallHalfway(WEIGHTS);
    const half = FILES[WEIGHTS].length >> 1;
    const abort = new AbortController();
    const stopped = assert.rejects(s.pull("me/toy", { signal: abort.signal }), { name: "AbortError" });
    await until(() => Promise.try(() => s.read(`.downloads/toy/${WEIGHTS}.part`).length === half).catch(() => false));
    await assert.rejects(s.pull(), /already being downloaded/);
    abort.abort();
    await stopped;
    assert.deepEqual(await s.listed(), []);

    s.hub.tamper = honoursRange ? undefined : ({ bytes }) => new Response(bytes);
    await s.pull();
    assert.deepEqual(s.ranges(), [null, `bytes=${half}-`]);
    assert.deepEqual(s.read(`toy/${WEIGHTS}`), FILES[WEIGHTS]);
  });
}

Deno.test("a server that ignores ranges and keeps dropping does not hold the download for ever", async () => {
  await using s = setting();
  let tries = 0;
  s.hub.tamper = ({ path, bytes }) => path === WEIGHTS ? new Response(bytes.slice(0, 1000 + ++tries % 2)) : undefined;
  await assert.rejects(s.pull("me/toy", noWaiting()), /broke off/);
});

Deno.test("a changed byte in a large or a small file is caught, and the next try succeeds", async () => {
  for (const file of [WEIGHTS, "tokenizer/merges.txt"]) {
    await using s = setting();
    s.hub.tamper = ({ path, bytes }) => path === file ? new Response(bytes.with(20, bytes[20] ^ 1)) : undefined;
    await assert.rejects(s.pull(), new RegExp(`${file} does not match its checksum`));
    assert.deepEqual(await s.listed(), []);
    s.hub.tamper = undefined;
    await s.pull();
    assert.deepEqual(await s.listed(), ["toy"]);
  }
});

Deno.test("the catalogue's own hashes outrank a mirror's, and its settings are installed", async () => {
  const at = (name) => setting({ commit: resolveSource(name).revision }, resolveSource(name).repo);
  await using pinned = at("sd-turbo");
  await assert.rejects(pinned.pull("sd-turbo"), /does not match its checksum/);
  await using hyper = at("dreamshaper-hyper");
  await hyper.pull("dreamshaper-hyper");
  const { defaults, config } = await hyper.library.get("dreamshaper-hyper");
  assert.deepEqual([defaults.scheduler, defaults.steps, defaults.cfg, config.timestep_spacing], [
    "euler",
    4,
    1,
    "trailing",
  ]);
});

Deno.test("the token opens a gated repository, and is not sent on to its storage", async () => {
  await using s = setting({ token: "secret", gated: true });
  await assert.rejects(s.pull(), /gated.*EASEL_HUB_TOKEN/);
  await s.pull("me/toy", { token: "secret" });
  assert.deepEqual(
    new Set(s.hub.requests.filter(({ server }) => server === "storage").map(({ token }) => token)),
    new Set([null]),
  );
});

Deno.test("each refusal names its cause", async () => {
  await using s = setting({ files: filesOf("diffusers-2022", { unet: "unet-sd2" }) });
  await assert.rejects(s.pull("me/other"), /does not exist or is private/);
  await assert.rejects(s.pull("me/toy@v9"), /no such revision/);
  await assert.rejects(s.pull(), /different models.*is in .downloads\/toy/);
  assert.deepEqual(await s.listed(), []);
  await using torch = setting({ files: { "unet/diffusion_pytorch_model.safetensors": bytesOf("x") } });
  await assert.rejects(torch.pull(), /weights in text_encoder\/ are missing/);
  await using loose = setting({ files: { "style.safetensors": bytesOf("x") } });
  await assert.rejects(loose.pull(), /such as style.safetensors: give the link to one/);
  const closed = mockHub({});
  await closed[Symbol.asyncDispose]();
  await assert.rejects(
    planPull(resolveSource("me/toy"), closed, undefined, undefined, noWaiting()),
    /Cannot reach 127.0.0.1.*check the connection/,
  );
});
