import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { loadPrepared } from "../../../compat/pipelines/speed/load.ts";
import { shortcutsFor } from "../../../pipelines/diffusion/shortcuts.ts";
import { decodeInTiles } from "../../../pipelines/diffusion/tiled-decoding.ts";
import { Cache } from "../../../pipelines/engine/cache.ts";
import { describeModel } from "../../../pipelines/families/list.ts";
import { ModelFolder } from "../../../pipelines/folders/model-folder.ts";
import { STARTER_FOLDER } from "../../../pipelines/folders/starter.ts";
import { defaultParams } from "../../../pipelines/request/params.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import {
  difference,
  FAMILIES,
  REFERENCE,
  referencePicture,
  tempFolder,
  writeFile,
  writeModel,
} from "../../support/fixtures.ts";
import { assertMountainsAtSunset } from "../../support/landscape.ts";
import { load, outcome } from "../../support/recipes.ts";
import { normals, rewritten } from "../../support/small-graphs.ts";
import { testStudio } from "../../support/studio.ts";

async function drained(work) {
  const yielded = [];
  for (let next = await work.next();; next = await work.next()) {
    if (next.done) return [next.value, yielded];
    yielded.push(next.value);
  }
}

const prepared = async (path, folder, int8 = false) =>
  drained(loadPrepared(await describeModel("toy", await ModelFolder.open(path)), int8, { folder, maxBytes: 1e9 }));
const entriesIn = (folder) => [...Deno.readDirSync(folder)].map(({ name }) => name);
const manifestsIn = (folder) =>
  entriesIn(folder).map((name) => JSON.parse(Deno.readTextFileSync(join(folder, name, "manifest.json"))));
const draw = (loaded, fields) => outcome(txt2img(loaded, { ...defaultParams(loaded.model), ...fields }));

for (const { name, request } of FAMILIES) {
  Deno.test(`prepared, ${name} has its attention fused and still gives diffusers' picture`, async () => {
    using folder = tempFolder();
    const cache = join(folder.path, "cache");
    const [loaded] = await prepared(writeModel(join(folder.path, "toy"), name), cache);
    assert.deepEqual(loaded.notes, []);
    assert.ok(await difference((await draw(loaded, request)).pngs[0], referencePicture(name)) < 0.5);
    const { counts, stages } = manifestsIn(cache).find(({ inputs }) => inputs.length >= 3);
    assert.deepEqual([counts.Softmax, counts.MultiHeadAttention > 1, stages[0].name], [0, true, "text"]);
  });
}

Deno.test("the starter is prepared once, and fast stays close to exact at any size", async () => {
  using cache = tempFolder();
  const [fast, shares] = await prepared(STARTER_FOLDER, cache.path, true);
  assert.ok(shares.length > 20 && shares.every((share, i) => share >= (shares[i - 1] ?? 0) && share <= 1));
  assert.deepEqual([fast.notes, (await prepared(STARTER_FOLDER, cache.path, true))[1]], [[], []]);
  assert.ok(manifestsIn(cache.path).some(({ counts }) => counts.DynamicQuantizeLinear > 20));
  const exact = await load(STARTER_FOLDER);
  // For one seed, a peak or a cloud can come or go.
  const levels = [];
  for (const [seed, width, height] of [[11, 320, 128], [12, 320, 128], [13, 128, 192], [11, 256, 256]]) {
    const fields = { prompt: "mountains at sunset", seed, width, height };
    const [slow, quick] = [await draw(exact, fields), await draw(fast, { ...fields, speed: "fast" })];
    levels.push(await difference(slow.pngs[0], quick.pngs[0]));
    if (width !== height) continue;
    assert.deepEqual((await draw(fast, { ...fields, speed: "fast" })).pngs, quick.pngs);
    await assertMountainsAtSunset(quick.pngs[0]);
  }
  assert.ok(Math.min(...levels) > 0.2 && levels.reduce((a, b) => a + b) / levels.length < 8, `${levels}`);
});

Deno.test("few steps take no shortcuts, and more begin whole and guided", () => {
  assert.deepEqual(shortcutsFor(8), []);
  const plan = shortcutsFor(20);
  const whole = plan.flatMap(({ epoch }, step) => !epoch || epoch !== plan[step - 1].epoch ? step : []);
  assert.deepEqual([whole, plan.findIndex(({ unguided }) => unguided)], [[0, 1, 2, 3, 6, 9, 12, 15, 18], 12]);
});

Deno.test("only what is attention by its numbers is fused", async () => {
  const attention = (scale) => ({
    nodes: [
      { op: "Transpose", inputs: ["k"], outputs: ["turned"], attributes: { perm: [0, 2, 1] } },
      ...["q", "k", "v"].map((name) => ({ op: "MatMul", inputs: ["x", `to_${name}`], outputs: [name] })),
      { op: "MatMul", inputs: ["q", "turned"], outputs: ["product"] },
      { op: "Mul", inputs: ["product", "scale"], outputs: ["scores"] },
      { op: "Softmax", inputs: ["scores"], outputs: ["odds"] },
      { op: "MatMul", inputs: ["odds", "v"], outputs: ["y"] },
    ],
    weights: [
      ...["q", "k", "v"].map((name, i) => ({ name: `to_${name}`, shape: [16, 16], values: normals(i, 256, 0.3) })),
      { name: "scale", shape: [], values: [scale] },
    ],
    shape: [12, 16],
    other: [5, 16],
  });
  for (const [scale, fused] of [[0.25, 1], [0.3, 0]]) {
    const { MultiHeadAttention, error } = await rewritten(attention(scale));
    assert.ok(MultiHeadAttention === fused && error < 1e-5);
  }
});

Deno.test("a cancelled preparation leaves nothing, and a damaged or unusable cache costs only speed", async () => {
  using folder = tempFolder();
  const [path, cache] = [writeModel(join(folder.path, "toy")), join(folder.path, "cache")];
  const model = await describeModel("toy", await ModelFolder.open(path));
  for await (const share of loadPrepared(model, false, { folder: cache, maxBytes: 1e9 })) if (share > 0.5) break;
  assert.equal(manifestsIn(cache).length, 2);
  for (const name of entriesIn(cache)) writeFile(join(cache, name, "shared.onnx"), "torn");
  writeFile(join(folder.path, "file"), "");
  const notes = [
    [cache, /^The text encoder was prepared again.*damaged/],
    [join(folder.path, "file/cache"), /^The text encoder runs as it was exported.*cache could not be used/],
  ];
  for (const [place, note] of notes) {
    const [loaded] = await prepared(path, place);
    assert.match(loaded.notes[0], note);
    assert.ok(
      await difference((await draw(loaded, FAMILIES[0].request)).pngs[0], referencePicture(FAMILIES[0].name)) < 0.5,
    );
  }
  assert.deepEqual((await prepared(path, cache))[0].notes, []);
});

Deno.test("the cache keeps what was used last, within its limit", async () => {
  using folder = tempFolder();
  const open = () => new Cache({ folder: folder.path, maxBytes: 2500 });
  const make = (key) =>
    drained(
      open().make(key, async function* (to) {
        yield await Deno.writeFile(join(to, "weights"), new Uint8Array(1000));
        return { key };
      }),
    );
  writeFile(join(folder.path, "unfinished-killed/entry/weights"), "left");
  for (const act of [() => make("a"), () => make("b"), () => open().get("a"), () => make("c")]) {
    await act();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  await open().trim();
  assert.deepEqual(manifestsIn(folder.path).map(({ key }) => key).sort(), ["a", "c"]);
});

Deno.test("tiles put each part in its place, and fade over what differs between them", async () => {
  const size = { width: 1216, height: 1024 };
  const latent = new Float64Array(4 * 152 * 128).map((_, i) => i % 152 + 2 * (Math.floor(i / 152) % 128));
  const decoded = (drift) => {
    let tiles = 0;
    return decodeInTiles(latent, size, (cells, { width, height }) => {
      const offset = drift * (tiles++ % 2);
      const at = (i) => (Math.floor(i / width) % height >> 3) * (width >> 3) + (i % width >> 3);
      return Promise.resolve(new Float32Array(3 * width * height).map((_, i) => cells[at(i)] + offset));
    });
  };
  const [plain, drifting] = [await decoded(0), await decoded(1)];
  assert.ok(
    plain.every((value, i) => Math.abs(value - (i % 1216 >> 3) - 2 * (Math.floor(i / 1216) % 1024 >> 3)) < 1e-3),
  );
  const drift = (i) => drifting[i] - plain[i];
  assert.ok(plain.every((_, i) => i % 1216 === 0 || Math.abs(drift(i) - drift(i - 1)) < 0.03));
});

Deno.test("models stay loaded within the memory budget, and fast uses TAESD where it fits", async () => {
  for (const [memoryBytes, runners] of [[1e10, 2], [0, 4]]) {
    await using studio = testStudio({ memoryBytes, prepare: ({ models }) => writeModel(join(models, "other")) });
    for (const model of ["toy", "other", "toy", "other"]) await studio.finished((await studio.submit({ model })).id);
    assert.equal(studio.runners().length, runners);
  }
  await using studio = testStudio({ prepare: ({ models }) => writeModel(join(models, "sd2"), "sd-turbo") });
  cpSync(join(REFERENCE, "parts/decoder-tiny"), join(studio.models, "taesd/vae_decoder"), { recursive: true });
  const notes = async (fields) => (await studio.finished((await studio.submit({ ...fields, cfg: 2 })).id)).notes.join();
  assert.match(await notes({ model: "sd2", speed: "fast" }), /^Decoded by TAESD/);
  assert.deepEqual([await notes({ model: "sd2" }), await notes({ speed: "fast" })], ["", ""]);
  assert.deepEqual((await studio.get("/models")).unusable, []);
});
