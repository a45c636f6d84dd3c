import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import AdmZip from "adm-zip";
import * as fc from "fast-check";
import { EaselError } from "../../../lib/errors.ts";
import { Unpickler } from "../../../pipelines/weights/pickle.ts";
import { readWeights } from "../../../pipelines/weights/read.ts";
import { archive, contentOf, EXPECTED, sample, scratchFile, WEIGHT_FILES } from "../../support/weights.ts";

const latin1 = (text) => Buffer.from(text, "latin1");
const word = (number) => Buffer.from(new Uint32Array([number]).buffer);

/** Protocol 2, after pickletools' description. A Buffer is taken as pickled already. */
function pickled(value) {
  if (Buffer.isBuffer(value)) return value;
  if (value === null) return latin1("N");
  if (typeof value === "boolean") return latin1(value ? "\x88" : "\x89");
  if (typeof value === "string") {
    return Buffer.concat([latin1("X"), word(Buffer.byteLength(value)), Buffer.from(value)]);
  }
  if (Object.is(value | 0, value)) return Buffer.concat([latin1("J"), word(value)]);
  if (typeof value === "number") {
    return Buffer.from([0x47, ...new Uint8Array(new Float64Array([value]).buffer).reverse()]);
  }
  const [open, items, close] = value instanceof Map ? ["}(", [...value].flat(), "u"] : ["](", value, "e"];
  return Buffer.concat([latin1(open), ...items.map(pickled), latin1(close)]);
}

const whole = (value) => Buffer.concat([latin1("\x80\x02"), pickled(value), latin1(".")]);

function view(count, offset, shape, strides) {
  const storage = Buffer.concat([
    pickled(["storage", latin1("ctorch\nFloatStorage\n"), "0", "cpu", count]),
    latin1("Q"),
  ]);
  const call = [latin1("ctorch._utils\n_rebuild_tensor_v2\n"), pickled([storage, offset, shape, strides]), latin1("R")];
  return Buffer.concat(call);
}

/** An archive whose one storage counts from 0 to 99. */
const counting = (value) => archive(whole(value), { 0: Buffer.from(new Float32Array(100).map((_, i) => i).buffer) });

for (const name of Object.keys(EXPECTED)) {
  Deno.test(`${name} has the tensors and metadata that PyTorch saved`, async () => {
    assert.deepEqual(await contentOf(join(WEIGHT_FILES, name)), EXPECTED[name]);
  });
}

Deno.test("an archive that another tool packed again is read", async () => {
  using file = scratchFile();
  const repacked = new AdmZip();
  for (const entry of new AdmZip(sample("trained.ckpt")).getEntries()) {
    repacked.addFile(entry.entryName, entry.getData());
  }
  assert.deepEqual(await contentOf(file.write(repacked.toBuffer())), EXPECTED["trained.ckpt"]);
});

Deno.test("values are read when they are asked for, and checked then", async () => {
  using file = scratchFile();
  const bytes = sample("embedding.pt");
  const tensor = (await readWeights(file.write(bytes))).get("string_to_param.*");
  bytes[bytes.indexOf(Buffer.from(tensor.read().buffer))] ^= 1;
  file.write(bytes);
  assert.throws(tensor.read, /damaged \(.*checksum\)/);
  const narrow = (await readWeights(join(WEIGHT_FILES, "float8.pt"))).get("weight");
  assert.throws(narrow.read, /type "F8_E4M3": use a float32/);
});

Deno.test("the older container is read when its pickles take megabytes", async () => {
  using file = scratchFile();
  const notes = "x".repeat(3 << 20);
  const pickles = [1001, null, new Map([["notes", notes], ["w", view(1, 0, [], [])]]), ["0"]].map(whole);
  const bytes = Buffer.concat([sample("legacy.ckpt").subarray(0, 15), ...pickles, word(1), word(0), word(0x3f800000)]);
  const { tensors, metadata } = await contentOf(file.write(bytes));
  assert.deepEqual([tensors.w.values, metadata.notes.length], [[1], notes.length]);
});

Deno.test("generated values are unpickled as they were", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.constant(null), fc.boolean(), fc.integer(), fc.double(), fc.string({ unit: "grapheme" })),
      fc.array(tie("value"), { maxLength: 4 }),
      fc.array(fc.tuple(fc.string(), tie("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
    ),
  }));
  const load = (bytes) => new Unpickler(bytes, { globals: new Map() }).load();
  fc.assert(fc.property(value, (value) => assert.deepEqual(load(whole(value)), value)), { seed: 5 });
});

Deno.test("any view of a storage is read in row-major order, or refused when it does not fit", async () => {
  using file = scratchFile();
  const axes = fc.array(fc.tuple(fc.integer({ min: 1, max: 4 }), fc.nat(25)), { maxLength: 4 });
  const property = fc.asyncProperty(axes, fc.nat(100), async (axes, offset) => {
    const places = axes.reduce(
      (starts, [size, stride]) => starts.flatMap((at) => Array.from({ length: size }, (_, i) => at + i * stride)),
      [offset],
    );
    const tensor = view(100, offset, axes.map(([size]) => size), axes.map(([, stride]) => stride));
    const reading = contentOf(file.write(counting(new Map([["w", tensor]]))));
    if (places.at(-1) < 100) assert.deepEqual((await reading).tensors.w.values, places);
    else await assert.rejects(reading, /larger than its storage/);
  });
  await fc.assert(property, { seed: 6 });
});

Deno.test("impossible tensors are refused, and a dictionary that holds itself is read", async () => {
  using file = scratchFile();
  const cases = [
    [view(2 ** 30, 0, [2 ** 30], [1]), /values are missing/],
    [view(100, 0, [2 ** 30], [0]), /larger than its storage/],
    [view(100, 0, [2 ** 30, 2 ** 30, 0], [0, 0, 0]), /impossible shape/],
    [view(100, 0, [2, 2], [1]), /strides/],
    [view(100, -1, [2], [1]), /damaged/],
    [view(100, 5, [2], [-1]), /damaged/],
  ];
  for (const [tensor, cause] of cases) {
    await assert.rejects(readWeights(file.write(counting(new Map([["w", tensor]])))), cause);
  }
  const itself = pickled(new Map([["a", latin1("h\0")], ["b", latin1("h\0")], ["w", view(100, 7, [], [])]]));
  const looped = Buffer.concat([latin1("}q\0"), itself.subarray(1)]);
  assert.deepEqual([...(await readWeights(file.write(counting(looped)))).keys()], ["w"]);
});

Deno.test("functions that act are refused, also those of libraries whose data is allowed", async () => {
  using file = scratchFile();
  const names = ["os system", "posix system", "__builtin__ eval", "builtins getattr", "numpy load", "torch load"];
  for (const name of [...names, "torch.storage _load_from_bytes", "omegaconf.base os.system"]) {
    const reading = readWeights(file.write(archive(latin1(`\x80\x02c${name.replace(" ", "\n")}\n)R.`))));
    await assert.rejects(reading, new RegExp(`"${name}".*does not run code`.replace(" ", ".")));
  }
});

Deno.test("a checkpoint that is cut off or changed anywhere is read or explained", async () => {
  using file = scratchFile();
  const noise = fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 2 }), fc.constant([255, 255, 255, 255]));
  const names = fc.constantFrom("legacy.ckpt", "merged.ckpt", "parameter-dict.pt");
  const property = fc.asyncProperty(names, fc.noBias(fc.nat()), noise, async (name, place, noise) => {
    const bytes = sample(name);
    await assert.rejects(readWeights(file.write(bytes.subarray(0, place % bytes.length))), EaselError);
    bytes.set(noise, place % (bytes.length - 3));
    const { tensors = {} } = await contentOf(file.write(bytes)).catch((error) => {
      assert.ok(error instanceof EaselError, error);
      return {};
    });
    for (const { shape, values } of Object.values(tensors)) {
      assert.equal(values.length, shape.reduce((a, b) => a * b, 1));
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});
