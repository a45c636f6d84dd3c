import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { HalfArray } from "../../pipelines/weights/half.ts";
import { ROOT, writeFile, writeModel } from "./fixtures.ts";

const FIXTURES = join(ROOT, "tests/fixtures");
const read = (path) => Deno.readFileSync(join(FIXTURES, path));
const parsed = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

/** Lists of [name, shape, scale, offset], from which the weights are made. */
const MANIFESTS = parsed(gunzipSync(read("checkpoints/manifests.json.gz")));
/** How each file is made, by its path in a models folder. */
export const FILES = Object.fromEntries(parsed(read("checkpoints/files.json")));
/** `picture` is the PNG that diffusers draws for `request`. Edits also have a `source` PNG, and perhaps a `mask`. */
export const CASES = parsed(read("checkpoints/cases.json")).map((entry) => ({
  ...entry,
  picture: read(entry.picture),
  source: entry.source && read(entry.source),
  mask: entry.mask && read(entry.mask),
}));
export const caseNamed = (name) => CASES.find((entry) => entry.name === name);

const BITS = {
  F32: (values) => new Uint32Array(Float32Array.from(values).buffer),
  F16: (values) => new Uint16Array(HalfArray.from(values).buffer),
  BF16: (values) => Uint16Array.from(BITS.F32(values), (bits) => bits >>> 16),
};

/** The same values as tools/checkpoints/weights.py makes. */
function tensorBytes({ seed, shape, scale, offset, dtype }) {
  const count = shape.reduce((product, size) => product * size, 1);
  if (dtype === "I64") return new Uint8Array(BigInt64Array.from({ length: count }, (_, i) => BigInt(i)).buffer);
  const table = BITS[dtype](Array.from({ length: 32 }, (_, level) => offset + scale * (2 * level - 31)));
  const start = createHash("sha256").update(seed).digest().readInt32LE();
  const values = new table.constructor(count);
  for (let i = 0; i < count; i++) {
    let mixed = Math.imul(start + i | 0, 0x9e3779b1);
    mixed = Math.imul(mixed ^ mixed >>> 16, 0x85ebca6b);
    values[i] = table[Math.imul(mixed ^ mixed >>> 13, 0xc2b2ae35) >>> 27];
  }
  return new Uint8Array(values.buffer);
}

/** The tensors of a safetensors file in `FILES`. */
export function tensorsOf(file) {
  const { parts, dtype } = FILES[file];
  return parts.flatMap(([prefix, manifest]) =>
    MANIFESTS[manifest].map(([name, shape, scale, offset]) => ({
      name: prefix + name,
      seed: `${manifest}/${name}`,
      dtype: name.endsWith("position_ids") ? "I64" : dtype,
      shape,
      scale,
      offset,
    }))
  );
}

/**
 * The bytes of a safetensors file in `FILES`. `rename` gives a tensor's new name, or nothing to drop it; `tensors` and
 * `metadata` replace the file's own.
 */
export function weightBytes(file, changes = {}) {
  const { rename = (name) => name, tensors = tensorsOf(file), metadata = FILES[file].metadata } = changes;
  const header = { __metadata__: metadata };
  let end = 0;
  const blocks = tensors.filter(({ name }) => rename(name)).map((tensor) => {
    const bytes = tensorBytes(tensor);
    header[rename(tensor.name)] = { dtype: tensor.dtype, shape: tensor.shape, data_offsets: [end, end + bytes.length] };
    end += bytes.length;
    return bytes;
  });
  const text = new TextEncoder().encode(JSON.stringify(header));
  const length = Math.ceil(text.length / 8) * 8;
  const whole = new Uint8Array(8 + length + end).fill(32, 8, 8 + length);
  new DataView(whole.buffer).setBigUint64(0, BigInt(length), true);
  whole.set(text, 8);
  let at = 8 + length;
  for (const block of blocks) {
    whole.set(block, at);
    at += block.length;
  }
  return whole;
}

/** Writes an entry of `FILES` into a models folder, perhaps `as` another path or with `weightBytes`' changes. */
export function writeNamed(modelsFolder, file, { as = file, ...changes } = {}) {
  const path = join(modelsFolder, as);
  const { family, copy, gunzip, text, sha256 } = FILES[file];
  if (family) writeModel(path, family);
  if (copy) cpSync(join(FIXTURES, copy), path, { recursive: true });
  if (gunzip) writeFile(path, gunzipSync(read(gunzip)));
  if (text) writeFile(path, text);
  if (sha256) {
    const bytes = weightBytes(file, changes);
    if (!Object.keys(changes).length) {
      assert.equal(createHash("sha256").update(bytes).digest("hex"), sha256, `${file} is not what diffusers read`);
    }
    writeFile(path, bytes);
  }
  return path;
}

/** Writes the files of one or more cases, each file once. */
export function writeCase(modelsFolder, ...cases) {
  for (const file of new Set(cases.flatMap(({ files }) => files))) writeNamed(modelsFolder, file);
  return modelsFolder;
}
