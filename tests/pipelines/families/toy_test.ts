// A family needs only its folder and a place in the list. This one has no CLIP, three channels and cells of 4 pixels.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { resultOf } from "../../../lib/generators.ts";
import { decodeInTiles } from "../../../pipelines/diffusion/tiled-decoding.ts";
import { loadOnDevice } from "../../../pipelines/engine/load.ts";
import { FAMILIES } from "../../../pipelines/families/list.ts";
import { blankMask, whiten } from "../../../pipelines/image/mask.ts";
import { img2img } from "../../../pipelines/img2img.ts";
import { inpaint } from "../../../pipelines/inpaint.ts";
import { Library } from "../../../pipelines/models/library.ts";
import { defaultsFor } from "../../../pipelines/request/params.ts";
import { txt2img } from "../../../pipelines/txt2img.ts";
import { tempFolder, writeFile } from "../../support/fixtures.ts";
import { changes, decoded, drawn } from "../../support/pictures.ts";
import { outcome } from "../../support/recipes.ts";
import { toy } from "./toy/family.ts";

FAMILIES.unshift(toy);

/** A cell's 4 × 4 pixels. The first is darker, so that a shift shows. */
const TILE = [0.6, ...Array(15).fill(1)];
const INVERSE = TILE.map((value) => value / Math.hypot(...TILE) ** 2);
const TENSORS = {
  "toy.decoder": { shape: [3, 1, 4, 4], values: [TILE, TILE, TILE].flat() },
  "toy.encoder": { shape: [3, 1, 4, 4], values: [INVERSE, INVERSE, INVERSE].flat() },
  "toy.logOdds": { shape: [1], values: [15] },
  "toy.colour.red": { shape: [3], values: [8, 0, 0] },
  "toy.colour.blue": { shape: [3], values: [0, 0, 8] },
};
const [RED, BLUE, BLACK] = [[255, 0, 0], [0, 0, 255], [0, 0, 0]];

function safetensors(tensors) {
  let [header, data] = [{}, Buffer.alloc(0)];
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    header[name] = { dtype: "F32", shape, data_offsets: [data.length, data.length + 4 * values.length] };
    data = Buffer.concat([data, Buffer.from(Float32Array.from(values).buffer)]);
  }
  const text = Buffer.from(JSON.stringify(header));
  return Buffer.concat([Buffer.from(BigUint64Array.of(BigInt(text.length)).buffer), text, data]);
}

/** Finds the model in a models folder, loads it, and runs a recipe with it. */
async function run(recipe, fields, input) {
  using folder = tempFolder();
  writeFile(join(folder.path, "tiles.safetensors"), safetensors(TENSORS));
  const model = await new Library(folder.path).get("tiles");
  const loaded = await resultOf(loadOnDevice(model, { platform: "cpu" }));
  return await outcome(recipe(loaded, { ...defaultsFor(recipe.name, model), seed: 1, ...fields }, input));
}

const tiles = (width, height, colourAt) =>
  drawn(width, height, (x, y) => colourAt(x, y).map((value) => Math.round(value * TILE[4 * (y % 4) + x % 4])));

const within = ({ x: left, y: top, width, height }, x, y) =>
  x >= left && x < left + width && y >= top && y < top + height;

function assertSame(actual, expected) {
  assert.deepEqual([actual.width, actual.height], [expected.width, expected.height]);
  assert.equal(changes(expected, actual).count, 0, "Pixels differ from the known picture");
}

Deno.test("txt2img draws the prompt's colour with two schedulers, and previews it", async () => {
  for (const [prompt, colour, scheduler] of [["red", RED, "euler"], ["blue", BLUE, "dpm-2m-sde"]]) {
    const { picture, steps } = await run(txt2img, { prompt, scheduler, width: 128 });
    assertSame(picture, tiles(128, 64, () => colour));
    assertSame(await decoded(steps.at(-1).preview), drawn(32, 16, () => colour));
  }
});

Deno.test("a weak img2img keeps the source's shape, and a full one forgets it", async () => {
  const shape = (x, y) => within({ x: 12, y: 20, width: 36, height: 28 }, x, y) ? RED : BLACK;
  const source = drawn(128, 64, shape);
  assertSame((await run(img2img, { prompt: "red", strength: 0.2 }, source)).picture, tiles(128, 64, shape));
  assertSame((await run(img2img, { prompt: "red", strength: 1 }, source)).picture, tiles(128, 64, () => RED));
});

Deno.test("inpainting mends the gap under the mask, and leaves the other", async () => {
  const [masked, other] = [{ x: 4, y: 12, width: 12, height: 20 }, { x: 116, y: 44, width: 8, height: 12 }];
  const withGaps = (...gaps) => tiles(128, 64, (x, y) => gaps.some((gap) => within(gap, x, y)) ? BLACK : RED);
  const [source, mask] = [withGaps(masked, other), blankMask({ width: 128, height: 64 })];
  whiten(mask, masked);
  assertSame((await run(inpaint, { prompt: "red" }, { source, mask })).picture, withGaps(other));
});

Deno.test("a family's folder is found on a shelf, and a file that nothing claims is called unrecognised", async () => {
  using folder = tempFolder();
  writeFile(join(folder.path, "checkpoints/tiles/toy.json"), "{}");
  writeFile(join(folder.path, "checkpoints/tiles/toy.safetensors"), safetensors(TENSORS));
  writeFile(join(folder.path, "speech.safetensors"), safetensors({ "vocoder.weight": TENSORS["toy.decoder"] }));
  const { models, unusable } = await new Library(folder.path).list();
  assert.deepEqual(models.map(({ id, family }) => [id, family])[0], ["tiles", "Toy"]);
  assert.match(
    unusable.map(({ id, reason }) => `${id}: ${reason}`).join(),
    /^speech: It is unrecognised \(its weights begin with vocoder.weight\)[^:]*: Easel reads/,
  );
});

Deno.test("a detector or a vocoder whose layers are named like an upscaler's is unrecognised too", async () => {
  using folder = tempFolder();
  const files = {
    yolo: { "model.0.conv.weight": TENSORS["toy.decoder"] },
    vocoder: { "upsampler.0.weight": { ...TENSORS["toy.decoder"], shape: [3, 4, 4] } },
  };
  for (const [name, tensors] of Object.entries(files)) {
    writeFile(join(folder.path, `${name}.safetensors`), safetensors(tensors));
  }
  const { unusable } = await new Library(folder.path).list();
  assert.deepEqual(unusable.map(({ reason }) => reason.split(" (")[0]), Array(2).fill("It is unrecognised"));
});

Deno.test("tiles of 16-pixel cells stay inside a latent whose sides 8 does not divide", async () => {
  const decode = (cells, { width, height }) =>
    Promise.resolve(new Float32Array(3 * width * height).fill(Math.min(...cells)));
  const planes = await decodeInTiles(new Float64Array(64 * 52).fill(1), { width: 1024, height: 832 }, decode, 16);
  assert.ok(planes.every((value) => value === 1));
});
