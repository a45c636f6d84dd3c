import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { EaselError } from "../../../lib/errors.ts";
import { readWeights } from "../../../pipelines/weights/read.ts";
import { widened } from "../../../pipelines/weights/stored-tensor.ts";
import { contentOf, sample, scratchFile } from "../../support/weights.ts";

/** Each type's size, and the value of its bytes. */
const TYPES = {
  F32: [4, (view) => view.getFloat32(0, true)],
  F16: [2, (view) => view.getFloat16(0, true)],
  BF16: [2, (view) => Buffer.from([0, 0, view.getUint8(0), view.getUint8(1)]).readFloatLE()],
};

function decoded(bytes, type) {
  const [size, get] = TYPES[type];
  return Array.from({ length: bytes.length / size }, (_, i) => get(new DataView(bytes.buffer, i * size)));
}

function fileOf(header, data = new Uint8Array(16), length = undefined) {
  const text = Buffer.from(typeof header === "string" ? header : JSON.stringify(header));
  return Buffer.concat([Buffer.from(BigUint64Array.of(length ?? BigInt(text.length)).buffer), text, data]);
}

Deno.test("generated files are read back, whatever their tensors' alignment", async () => {
  using file = scratchFile();
  const tensor = fc.tuple(fc.constantFrom(...Object.keys(TYPES)), fc.array(fc.nat(3), { maxLength: 4 }))
    .chain(([type, shape]) => {
      const length = shape.reduce((a, b) => a * b, TYPES[type][0]);
      return fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => ({ type, shape, bytes }));
    });
  const text = fc.string({ unit: "grapheme" });
  const property = fc.asyncProperty(fc.dictionary(text, tensor), fc.dictionary(text, text), async (stored, about) => {
    const each = (change) => Object.fromEntries(Object.entries(stored).map(([name, one]) => [name, change(one)]));
    let at = 0;
    const header = each(({ type, shape, bytes }) => ({ dtype: type, shape, data_offsets: [at, at += bytes.length] }));
    const data = Buffer.concat(Object.values(stored).map(({ bytes }) => bytes));
    assert.deepEqual(await contentOf(file.write(fileOf({ ...header, __metadata__: about }, data))), {
      tensors: each(({ type, shape, bytes }) => ({ type, shape, values: decoded(bytes, type) })),
      metadata: { ...about },
    });
  });
  await fc.assert(property, { seed: 8, numRuns: 60 });
});

Deno.test("every 16-bit float is widened exactly, from an odd address", () => {
  const bytes = new Uint8Array(new Uint16Array(1 << 16).map((_, bits) => bits).buffer);
  const shifted = Uint8Array.from([0, ...bytes]).subarray(1);
  for (const type of ["F16", "BF16"]) assert.deepEqual([...widened(shifted, type)], decoded(bytes, type));
});

Deno.test("impossible headers and offsets are refused with the cause", async () => {
  using file = scratchFile();
  const entry = (shape, data_offsets, dtype = "F32") => ({ dtype, shape, data_offsets });
  const cases = [
    [fileOf({}, undefined, 2n ** 64n - 1n), /header is longer than the file/],
    [fileOf("{broken"), /not a list of tensors/],
    [fileOf(`{"a":${"[".repeat(1e5)}${"]".repeat(1e5)}}`), /no possible type, shape and offsets for "a"/],
    ...[[-4, 0], [0.5, 4.5], [0, 1e300], [0, null], [0]].map((
      ends,
    ) => [fileOf({ a: entry([1], ends) }), /no possible/]),
    [fileOf({ a: entry([1], [8, 4], "F4") }), /"a" ends before it begins/],
    [fileOf({ a: entry([5], [0, 20]) }), /"a" lies past its end/],
    [fileOf({ a: entry([3], [0, 8]) }), /"a" does not match its shape/],
    [fileOf({ b: entry([2], [4, 12]), a: entry([2], [0, 8]) }), /"a" and "b" overlap/],
    ...[[-1, -1], [0.5, 2], [0, 1e15], Array(99).fill(1)].map((shape) => [
      fileOf({ a: entry(shape, [0, 4]) }),
      /impossible shape/,
    ]),
  ];
  for (const [bytes, cause] of cases) await assert.rejects(readWeights(file.write(bytes)), cause);
});

Deno.test("a file that is cut off at any byte is refused, and one that is changed is read or explained", async () => {
  using file = scratchFile();
  const { length } = sample("plain.safetensors");
  for (let end = 0; end < length; end++) {
    await assert.rejects(readWeights(file.write(sample("plain.safetensors").subarray(0, end))), EaselError);
  }
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("0123456789-e.,")));
  const property = fc.asyncProperty(fc.nat(length - 1), byte, async (at, value) => {
    const outcome = await contentOf(file.write(sample("plain.safetensors").with(at, value))).catch((error) => error);
    assert.ok(outcome.tensors || outcome instanceof EaselError, outcome.stack);
  });
  await fc.assert(property, { seed: 9, numRuns: 400 });
});
