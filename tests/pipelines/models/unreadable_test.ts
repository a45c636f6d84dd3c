import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { Library } from "../../../pipelines/models/library.ts";
import { listStaged } from "../../../studio/downloads/staging.ts";
import { writeNamed } from "../../support/checkpoints.ts";
import { tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";

const ON_UNIX = { ignore: Deno.build.os === "windows" };
const [DENIED, DANGLING] = [/may not be read by the user.*permissions/, /link to a folder or file that does not exist/];

/** A models folder that any user may read, until a path is locked. Root may read anything, so `list` is not root's. */
async function modelsFolder() {
  const folder = tempFolder();
  const [library, locked] = [new Library(folder.path), new Map()];
  const at = (path) => join(folder.path, path);
  // The starters are read once, and the checkout may be root's alone.
  await library.list();
  async function asUser(work) {
    if (Deno.uid() !== 0) return await work();
    process.seteuid(65534);
    return await work().finally(() => process.seteuid(0));
  }
  const unlock = () => [...locked.keys()].forEach((path) => (Deno.chmodSync(at(path), 0o755), locked.delete(path)));
  return {
    at,
    asUser,
    unlock,
    path: folder.path,
    lora: (as) => writeNamed(folder.path, "lora/kohya.safetensors", { as }),
    link(path, target) {
      Deno.mkdirSync(dirname(at(path)), { recursive: true });
      Deno.symlinkSync(target, at(path));
    },
    lock(path, mode = 0) {
      locked.set(path, mode);
      Deno.chmodSync(at(path), mode);
    },
    async list() {
      Deno.chmodSync(folder.path, locked.get("") ?? 0o755);
      const listing = await asUser(() => library.list());
      const ids = (list) => list.map(({ id }) => id).sort();
      const reasons = Object.fromEntries(listing.unusable.map(({ id, file = id, reason }) => [file, reason]));
      assert.ok(!JSON.stringify(reasons).includes(folder.path));
      return { listing, models: ids(listing.models), loras: ids(listing.loras), reasons };
    },
    [Symbol.dispose]: () => (unlock(), folder[Symbol.dispose]()),
  };
}

function assertReasons(reasons, expected) {
  assert.deepEqual(Object.keys(reasons).sort(), Object.keys(expected).sort());
  for (const [name, reason] of Object.entries(expected)) assert.match(reasons[name], reason, name);
}

Deno.test("what cannot be read is named, and hides nothing else", ON_UNIX, async () => {
  using models = await modelsFolder();
  const loras = ["ink", "styles/oil", "private/one", "styles/half/two", "locked"].map((name) => `lora/${name}`);
  for (const name of [...loras, "diffusion/three", "control/four", "shut"]) models.lora(`${name}.safetensors`);
  writeFile(models.at(".downloads/a/file"), "");
  for (const path of ["lora/private", "lora/locked.safetensors", "diffusion", "shut.safetensors", ".downloads"]) {
    models.lock(path);
  }
  models.lock("lora/styles/half", 0o444);
  const links = {
    "lora/gone.safetensors": "nowhere",
    "lora/circle": "circle",
    "lora/styles/back": "..",
    "lora/up": "..",
    "wildcard": "wildcard",
    "again": ".",
    "moved.ckpt": "nowhere",
  };
  for (const link of Object.entries(links)) models.link(...link);
  const { loras: found, reasons, listing } = await models.list();
  assert.deepEqual(found, ["ink", "oil"]);
  assertReasons(reasons, {
    "lora/private": DENIED,
    "lora/locked.safetensors": DENIED,
    "lora/styles/half/two.safetensors": DENIED,
    "diffusion": DENIED,
    "shut": DENIED,
    "lora/gone.safetensors": DANGLING,
    "moved": DANGLING,
    "lora/circle": /circle/,
    "wildcard": /circle/,
    "lora/styles/back": /link back/,
    "lora/up": /link back/,
    "again": /link back/,
  });
  // A prompt that names such a LoRA is told why.
  assert.ok(["gone", "locked"].every((name) => listing.unusable.some(({ id }) => id === name)));
  assert.deepEqual(await models.asUser(() => listStaged(models.path)), []);

  models.unlock();
  assert.deepEqual((await models.list()).loras, ["ink", "locked", "oil", "one", "shut", "three", "two"]);
  models.lock("lora/ink.safetensors");
  assert.match((await models.list()).reasons["lora/ink.safetensors"], DENIED);
  models.lock("");
  const bare = await models.list();
  assertReasons(bare.reasons, { "The models folder": DENIED });
  assert.deepEqual(bare.models, ["starter"]);
});

Deno.test(
  "a model does without what it does not need, and never takes a default for what it cannot read",
  ON_UNIX,
  async () => {
    using models = await modelsFolder();
    for (const name of ["spare", "unet", "graph", "config", "scheduler", "link", "legacy"]) {
      writeModel(
        models.at(`a-${name}`),
      );
    }
    writeFile(models.at("a-spare/samples/one.png"), "");
    const config = "scheduler/scheduler_config.json";
    for (
      const path of [
        "a-spare/samples",
        "a-unet/unet",
        "a-graph/unet/model.onnx",
        `a-config/${config}`,
        "a-scheduler/scheduler",
      ]
    ) {
      models.lock(path);
    }
    Deno.removeSync(models.at(`a-link/${config}`));
    models.link(`a-link/${config}`, "nowhere");
    writeFile(models.at("a-legacy/easel.json"), Uint8Array.from('{"about": "café"}', (letter) => letter.charCodeAt(0)));
    for (const name of ["velocity", "lost", "noted"]) {
      writeNamed(models.path, "sd1.safetensors", {
        as: `${name}.safetensors`,
      });
    }
    writeFile(models.at("velocity.yaml"), "model: {params: {parameterization: v}}");
    writeFile(models.at("noted.yaml"), Uint8Array.of(0x23, 0x20, 0xe9, 0x0a));
    models.link("lost.yaml", "nowhere");

    const { models: found, reasons, listing } = await models.list();
    assert.deepEqual(found, ["a-spare", "noted", "starter", "velocity"]);
    assert.equal(listing.models.find(({ id }) => id === "velocity").prediction, "v_prediction");
    assertReasons(reasons, {
      "a-spare/samples": DENIED,
      "a-unet": /^unet may not be read/,
      "a-graph": /^unet\/model.onnx may not be read/,
      "a-config": /^scheduler\/scheduler_config.json may not be read/,
      "a-scheduler": /^scheduler may not be read/,
      "a-link": /^scheduler\/scheduler_config.json is a link/,
      "a-legacy": /^easel.json .*legacy code page/,
      "lost": /^lost.yaml is a link/,
      "lost.yaml": DANGLING,
    });
  },
);

Deno.test("a file whose name is in a legacy code page is named", { ignore: Deno.build.os !== "linux" }, async () => {
  using models = await modelsFolder();
  for (const name of ["ink", "x"]) models.lora(`lora/${name}.safetensors`);
  const rename = String.raw`mv x.safetensors "$(printf 'caf\351').safetensors"`;
  await new Deno.Command("sh", { args: ["-c", rename], cwd: models.at("lora") }).output();
  assert.equal(readdirSync(models.at("lora")).length, 2);
  const { loras, reasons } = await models.list();
  assert.deepEqual(loras, ["ink"]);
  assertReasons(reasons, { "lora/caf\uFFFD.safetensors": /legacy code page.*rename it/ });
});
