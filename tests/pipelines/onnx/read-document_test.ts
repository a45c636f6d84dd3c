// Both readers, on files that are written here field by field, after onnx.proto.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { PbfWriter } from "pbf";
import { EaselError } from "../../../lib/errors.ts";
import { ModelFolder } from "../../../pipelines/folders/model-folder.ts";
import { writeDocument } from "../../../pipelines/onnx/build.ts";
import { readGraph } from "../../../pipelines/onnx/graph.ts";
import { readDocument } from "../../../pipelines/onnx/read-document.ts";
import { REFERENCE, tempFolder, writeFile } from "../../support/fixtures.ts";
import { scratchFile } from "../../support/weights.ts";

const WIDTHS = { 1: 4, 2: 1, 3: 1, 4: 2, 5: 2, 6: 4, 7: 8, 9: 1, 10: 2, 11: 8, 12: 4, 13: 8, 16: 2 };
const DATA = Uint8Array.from({ length: 64 }, (_, i) => i);

/** Each field is a tag and a number, a text or bytes. */
function message(...fields) {
  const writer = new PbfWriter();
  for (const [tag, value] of fields) {
    if (typeof value === "number") writer.writeVarintField(tag, value);
    else writer.writeBytesField(tag, Buffer.from(value));
  }
  return writer.finish();
}

const OPSET = [8, message([2, 17])];
const model = (...fields) => message([7, message(...fields, [12, message([1, "y"])])], OPSET);
const tensor = (type, shape, ...rest) => message(...shape.map((size) => [1, size]), [2, type], [8, "w"], ...rest);
const external = (entries, shape = [4]) =>
  tensor(1, shape, ...Object.entries(entries).map(([key, text]) => [13, message([1, key], [2, text])]), [14, 1]);
const node = (...attribute) => [1, message([2, "y"], [4, "Op"], [5, message([1, "value"], ...attribute)])];
const BULK = [5, tensor(2, [20_000], [9, new Uint8Array(20_000)])];

const PLACES = {
  initializer: (bytes) => model([5, bytes]),
  constant: (bytes) => model(node([5, bytes])),
  list: (bytes) => model(node([10, bytes])),
  sparse: (bytes) => model([15, message([1, bytes])]),
  branch: (bytes) => model(node([6, message([5, bytes])])),
  largeBranch: (bytes) => model(node([6, message(BULK, node([5, bytes]))])),
  function: (bytes) => Buffer.concat([model(), message([25, message([7, node([5, bytes])[1]])])]),
};

function setting() {
  const folder = scratchFile("model/model.onnx");
  writeFile(join(folder.path, "model/data/w.bin"), DATA);
  writeFile(join(folder.path, "secret.bin"), DATA);
  return { ...folder, root: folder.path };
}

const contentOf = ({ weights, ...rest }) => ({
  ...rest,
  weights: [...weights].map(([name, { type, shape, read }]) => [name, type, shape, Buffer.from(read())]),
});

Deno.test("a generated document is read back as it was written", async () => {
  using s = setting();
  const name = fc.string({ unit: "grapheme", minLength: 1 });
  const shape = fc.oneof(fc.array(fc.nat(4), { maxLength: 4 }), fc.constant([100, 90]));
  const weight = fc.tuple(fc.constantFrom(...Object.keys(WIDTHS).map(Number)), shape).map(([type, shape]) => {
    const bytes = new Uint8Array(shape.reduce((a, b) => a * b, WIDTHS[type])).map((_, i) => 7 * i + type);
    return { type, shape, read: () => bytes };
  });
  const attributes = fc.dictionary(name, fc.oneof(fc.integer(), fc.array(fc.integer())), { maxKeys: 3 });
  const weights = fc.uniqueArray(fc.tuple(name, weight), { selector: ([name]) => name, maxLength: 5 });
  const property = fc.asyncProperty(weights, fc.array(fc.tuple(name, attributes)), async (weights, steps) => {
    const nodes = steps.map(([op, attributes], i) => ({
      ...{ name: `${i}/${op}`, op, domain: "", attributes: { ...attributes } },
      ...{ inputs: [`value ${i}`], outputs: [`value ${i + 1}`] },
    }));
    const value = (i) => [{ name: `value ${i}`, type: 1, shape: [undefined, 3] }];
    const ends = { inputs: value(0), outputs: value(nodes.length), opsets: new Map([["", 17]]) };
    const document = { ...ends, nodes, weights: new Map(weights) };
    const path = s.write(writeDocument({ ...document, nodes: nodes.toReversed() }));
    assert.deepEqual(contentOf(await readDocument(path)), contentOf(document));
    const bytes = new Map();
    for (const [, { type, read }] of weights) bytes.set(type, (bytes.get(type) ?? 0) + read().length);
    assert.deepEqual((await readGraph(path)).weightBytes, bytes);
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

Deno.test("a document that is written again can point at the external weights that onnx wrote", async () => {
  using folder = tempFolder();
  const split = join(REFERENCE, "parts/unet-scalar-split");
  for (const { name } of Deno.readDirSync(split)) Deno.copyFileSync(join(split, name), join(folder.path, name));
  const [first, second] = ["model.onnx", "again.onnx"].map((name) => join(folder.path, name));
  const document = await readDocument(first);
  Deno.writeFileSync(second, writeDocument(document, (weight) => weight.external));
  assert.deepEqual((await readGraph(second)).externalFiles, (await readGraph(first)).externalFiles);
  assert.deepEqual(contentOf(await readDocument(second)).weights, contentOf(document).weights);
});

Deno.test("values that are listed as numbers become the bytes of their type", async () => {
  using s = setting();
  const many = Array.from({ length: 9000 }, (_, i) => i % 100);
  const cases = [
    [tensor(5, [2], [5, -2], [5, 3]), new Int16Array([-2, 3])],
    [tensor(16, [1], [5, 0x3f80]), new Uint16Array([0x3f80])],
    [tensor(12, [1], [11, 4e9]), new Uint32Array([4e9])],
    [tensor(13, [1], [11, 2 ** 40]), new BigUint64Array([2n ** 40n])],
    [tensor(6, [many.length], [5, many]), new Int32Array(many)],
  ];
  for (const [bytes, values] of cases) {
    const { weights } = await readDocument(s.write(model([5, bytes])));
    assert.deepEqual(weights.get("w").read(), new Uint8Array(values.buffer));
  }
});

Deno.test("weights outside the model's folder are refused, wherever the tensor is", async () => {
  using s = setting();
  const secret = join(s.root, "secret.bin");
  const outside = ["../secret.bin", "..\\secret.bin", "data/../../secret.bin", secret, "C:\\w.bin", "c:w", "\\w.bin"];
  for (const [place, wrap] of Object.entries(PLACES)) {
    for (const location of outside) {
      const path = s.write(wrap(external({ location })));
      const folder = await ModelFolder.open(join(s.root, "model"));
      await assert.rejects(folder.graph("model.onnx"), /outside its folder/, `${place} ${location}`);
      await assert.rejects(readDocument(path), /initializer|constant/.test(place) ? /outside its folder/ : EaselError);
    }
  }
  for (const location of ["data/w.bin", "data\\w.bin", "./data/w.bin"]) {
    const weight = (await readDocument(s.write(model([5, external({ location, offset: "8" })])))).weights.get("w");
    assert.deepEqual(weight.external, { location: "data/w.bin", offset: 8, length: 16 });
    assert.deepEqual(weight.read(), DATA.slice(8, 24));
  }
});

Deno.test("impossible offsets, lengths and shapes are refused with the cause", async () => {
  using s = setting();
  const location = "data/w.bin";
  const cases = [
    ...["-4", "NaN", "", "1e3", "0.5", "9".repeat(20)].flatMap((text) => [
      [external({ location, offset: text }), /impossible offset/],
      [external({ location, length: text }), /impossible length/],
    ]),
    [external({ location, length: "12" }), /does not match its shape/],
    [external({ location: "" }), /file with no name/],
    [external({ location: `${"./".repeat(5000)}../secret.bin` }), /impossible shape or location|outside/],
    [tensor(1, [4], [9, "short"]), /does not match its shape/],
    [tensor(1, [4], [9, new Uint8Array(20_000)]), /does not match its shape/],
    [tensor(6, [3], [5, 1]), /does not match its shape/],
    [tensor(1, [2 ** 30]), /does not match its shape/],
    ...[[-1], [2 ** 31, 2 ** 31], [0, 2 ** 50], Array(40).fill(1)].map((
      shape,
    ) => [tensor(1, shape), /impossible shape/]),
  ];
  for (const [bytes, cause] of cases) {
    for (const wrap of Object.values(PLACES)) await assert.rejects(readGraph(s.write(wrap(bytes))), cause);
    for (const wrap of [PLACES.initializer, PLACES.constant]) {
      await assert.rejects(readDocument(s.write(wrap(bytes))), cause);
    }
  }
  for (const bytes of [external({ location, offset: "60" }), external({ location }, [2 ** 36])]) {
    await assert.rejects(readDocument(s.write(model([5, bytes]))), /past the end of "data\/w.bin"/);
    await assert.rejects((await ModelFolder.open(join(s.root, "model"))).graph("model.onnx"), /cut off at 64 of/);
  }
  await assert.rejects(readDocument(s.write(model([5, external({ location: "data" })]))), /missing/);
});

Deno.test("neither deep nesting nor a long chain overflows the stack", async () => {
  using s = setting();
  let nested = node();
  for (let depth = 0; depth < 1000; depth++) nested = node([6, message(nested)]);
  await assert.rejects(readGraph(s.write(model(nested))), /nested too deeply/);
  const nodes = Array.from({ length: 20_000 }, (_, i) => ({ op: "Neg", inputs: [`${i + 1}`], outputs: [`${i}`] }));
  const chain = { nodes, weights: new Map(), inputs: [], outputs: [{ name: "0" }], opsets: new Map() };
  const read = await readDocument(s.write(writeDocument(chain)));
  assert.deepEqual(read.nodes.map(({ outputs }) => outputs), nodes.map(({ outputs }) => outputs).reverse());
});

const SAMPLE = model(
  node([5, tensor(7, [2], [7, 1], [7, -1])]),
  node([20, 7], [8, 1], [8, 2]),
  [5, external({ location: "data/w.bin", offset: "16", length: "16" })],
  [5, tensor(1, [1, 2], [4, new Uint8Array(8)], [8, "listed"])],
  [5, tensor(10, [2], [9, "half"], [8, "raw"])],
  [11, message([1, "x"], [2, message([1, message([1, 1], [2, message([1, message([1, 3])])])])])],
);

Deno.test("a model that is cut off at any byte is refused", async () => {
  using s = setting();
  for (const read of [readGraph, readDocument]) {
    assert.equal((await read(s.write(SAMPLE))).weights.size, 3);
    for (let length = 0; length < SAMPLE.length; length++) {
      await assert.rejects(read(s.write(SAMPLE.subarray(0, length))), RangeError);
    }
  }
});

Deno.test("a model with any bytes changed is read or explained", async () => {
  using s = setting();
  const noise = fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 2 }), fc.constant([255, 255, 255, 255, 15]));
  const changes = fc.array(fc.tuple(fc.nat(SAMPLE.length - 5), noise), { minLength: 1, maxLength: 3 });
  const isExplained = (error) =>
    assert.ok(
      error instanceof EaselError || (error instanceof RangeError && !/stack|alloc/.test(error.message)),
      error,
    );
  const property = fc.asyncProperty(changes, async (changes) => {
    const bytes = SAMPLE.slice();
    for (const [at, noise] of changes) bytes.set(noise, at);
    const path = s.write(bytes);
    await readGraph(path).catch(isExplained);
    const document = await readDocument(path).then(contentOf).catch(isExplained);
    for (const [, type, shape, values] of document?.weights ?? []) {
      assert.equal(values.length, shape.reduce((a, b) => a * b, WIDTHS[type]));
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 800 });
});
