import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import AdmZip from "adm-zip";
import * as fc from "fast-check";
import { EaselError } from "../../../lib/errors.ts";
import { recognise } from "../../../pipelines/enhance/architectures.ts";
import { readWeights } from "../../../pipelines/weights/read.ts";
import { UPSCALERS } from "../../support/enhancers.ts";
import { tempFolder, writeFile } from "../../support/fixtures.ts";
import { archive } from "../../support/weights.ts";

const FILES = ["compact-x4.pth", "old-x2.pth", "rrdb-x1.pth", "compact-x3.safetensors"];
const bytesOf = (name) => Deno.readFileSync(join(UPSCALERS, name));

async function readAll(bytes) {
  using folder = tempFolder();
  writeFile(join(folder.path, "model"), bytes);
  return recognise(await readWeights(join(folder.path, "model"))).plan();
}

Deno.test("a pickle that names anything but tensors and containers is refused, in both containers", async () => {
  const header = bytesOf("old-x2.pth").subarray(0, 15);
  const pickles = [
    ["\x80\x02cbuiltins\nprint\nX\x02\0\0\0hi\x85R.", /builtins\.print/],
    ["\x80\x04\x8c\x08builtins\x8c\x05print\x93)R.", /builtins\.print/],
    ["(ibuiltins\nprint\n.", /instruction 105/],
    ["\x80\x02cbuiltins\nmemoryview\n)\x81.", /builtins\.memoryview/],
    ["\x80\x02cconstructor\nconstructor\n.", /constructor/],
  ];
  for (const [text, name] of pickles) {
    const pickle = Buffer.from(text, "latin1");
    for (const file of [archive(pickle), Buffer.concat([header, pickle])]) {
      await assert.rejects(readAll(file), name);
      await assert.rejects(readAll(file), /does not run code from a model file/);
    }
  }
  await assert.rejects(readAll(bytesOf("whole-module.pth")), /more than tensors.*SRVGGNetCompact/);
});

Deno.test("a cut-off file, or another kind of file, is named as such", async () => {
  for (const name of FILES) {
    for (const share of [0.02, 0.5, 0.99]) {
      const file = bytesOf(name);
      await assert.rejects(readAll(file.subarray(0, file.length * share)), /cut off or damaged/, `${name} ${share}`);
    }
  }
  for (const text of ["", "<!doctype html>", "version https://git-lfs.github.com/spec/v1"]) {
    await assert.rejects(readAll(text), /not a weights file/);
  }
});

Deno.test("a file with any bytes changed is read or explained", async () => {
  const changes = fc.array(fc.tuple(fc.nat(2 ** 20), fc.boolean(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(fc.constantFrom(...FILES, "bare"), changes, async (name, changes) => {
    // An archive's checksum would catch a change before the pickle reader saw it.
    const file = name === "bare"
      ? new AdmZip(Buffer.from(bytesOf(FILES[0]))).getEntries().find(({ name }) => name === "data.pkl").getData()
      : bytesOf(name);
    for (const [at, early, value] of changes) file[at % (early ? Math.min(900, file.length) : file.length)] = value;
    const outcome = await readAll(name === "bare" ? archive(file) : file).catch((error) => error);
    assert.ok(outcome.nodes || outcome instanceof EaselError, outcome.stack);
  });
  await fc.assert(property, { seed: 4, numRuns: 600 });
});
