// The rewrites were made for Stable Diffusion, and must not spoil a network of another shape.

import assert from "node:assert/strict";
import { resultOf } from "../../../lib/generators.ts";
import { normalStream } from "../../../pipelines/diffusion/random.ts";
import { loadOnDevice } from "../../../pipelines/engine/load.ts";
import { FAMILIES } from "../../../pipelines/families/list.ts";
import { latentSample } from "../../../pipelines/families/sample-latent.ts";
import { TYPES, weightOf } from "../../../pipelines/onnx/document.ts";
import { tempFolder } from "../../support/fixtures.ts";

const node = (to, op, inputs, attributes = {}) => ({ op, inputs, outputs: [to], attributes });
const PADDED = { pads: [1, 1, 1, 1] };
const noise = (shape) => Float32Array.from(normalStream(7)(shape.reduce((a, b) => a * b)), (value) => value / 30);
const feed = (...shape) => ({ values: noise(shape), shape });

/** What a denoiser gives for `items` when it is prepared, beside what it gives as it is. */
async function assertUnspoilt({ nodes, kernels, cell, fast, items }) {
  using folder = tempFolder();
  const inputs = Object.keys(items[0]).map((name) => ({ name, type: TYPES.float32, shape: Array(4).fill(undefined) }));
  const document = {
    nodes,
    weights: new Map(Object.entries(kernels).map(([name, shape]) => [name, weightOf(noise(shape), shape)])),
    inputs,
    outputs: [{ name: "out", type: TYPES.float32 }],
    opsets: new Map([["", 17]]),
  };
  const part = {
    role: "denoiser",
    label: "denoiser",
    purpose: "denoiser",
    path: folder.path,
    form: "built",
    document: () => Promise.resolve(document),
    samples: ([latent]) => Promise.resolve([{ ...items[0], sample: latentSample(latent, 4, 0.5) }]),
  };
  const id = crypto.randomUUID();
  FAMILIES.push({
    id,
    async *load(_, loadPart) {
      return { denoiser: yield* loadPart(part) };
    },
  });
  const results = [];
  for (const unprepared of [false, true]) {
    const device = { platform: "cpu", fast, unprepared, cache: { folder: folder.path, maxBytes: 1e9 } };
    const { denoiser, notes } = await resultOf(loadOnDevice({ familyId: id, latent: { cell } }, device));
    await using session = denoiser;
    assert.deepEqual(notes, []);
    results.push((await session.run(items, undefined, {})).flatMap(({ values }) => [...values]));
  }
  assert.ok(results[0].every((value, i) => Math.abs(value - results[1][i]) < 1e-3));
}

Deno.test("a denoiser with 16-pixel cells runs at 576 pixels", () =>
  assertUnspoilt({
    nodes: [
      node("down", "Conv", ["sample", "first"], { ...PADDED, strides: [2, 2] }),
      node("middle", "Conv", ["down", "wide"], PADDED),
      node("out", "ConvTranspose", ["middle", "last"], { strides: [2, 2] }),
    ],
    kernels: { first: [256, 4, 3, 3], wide: [256, 256, 3, 3], last: [256, 4, 2, 2] },
    cell: 16,
    items: [{ sample: feed(4, 36, 36) }],
  }));

Deno.test("a prompt never gets its negative's deep features, whatever its input is called", async () => {
  for (const text of ["encoder_hidden_states", "text"]) {
    await assertUnspoilt({
      nodes: [
        node("outer", "Conv", ["sample", "first"], PADDED),
        node("guided", "Add", ["outer", text]),
        node("inner", "Tanh", ["guided"]),
        node("innerJoin", "Concat", ["inner", "guided"], { axis: 1 }),
        node("deep", "Conv", ["innerJoin", "middle"], PADDED),
        node("outerJoin", "Concat", ["deep", "outer"], { axis: 1 }),
        node("out", "Conv", ["outerJoin", "last"], PADDED),
      ],
      kernels: { first: [4, 4, 3, 3], middle: [4, 8, 3, 3], last: [4, 8, 3, 3] },
      cell: 8,
      fast: true,
      items: [-5, 5].map((value) => ({
        sample: feed(4, 8, 8),
        [text]: { values: Array(4).fill(value), shape: [4, 1, 1] },
      })),
    });
  }
});
