// Functions that a release has had stay, for the programs that call them, even where Easel itself no longer does.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodePrompt } from "../../pipelines/diffusion/conditioning.ts";
import { ENHANCER_FILE } from "../../pipelines/models/enhancers.ts";
import { reporting } from "../../pipelines/recipe.ts";
import { readPytorch } from "../../pipelines/weights/pytorch.ts";
import { readWeights } from "../../pipelines/weights/read.ts";
import { readSafetensors } from "../../pipelines/weights/safetensors.ts";
import { REFERENCE } from "../support/fixtures.ts";
import { toyModel } from "../support/recipes.ts";

Deno.test("readPytorch takes a file's bytes, and readSafetensors its path", async () => {
  const folder = join(REFERENCE, "upscalers");
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) => ENHANCER_FILE.test(name));
  const values = (weights) => [...weights].map(([name, tensor]) => [name, tensor.read()]);
  for (
    const [ending, read] of [[".pth", (path) => readPytorch(readFileSync(path))], [".safetensors", readSafetensors]]
  ) {
    const path = join(folder, names.sort().find((name) => name.endsWith(ending)));
    assert.deepEqual(values(read(path)), values(await readWeights(path)));
  }
});

Deno.test("encodePrompt gives 77 vectors a chunk, and reporting an event a value", async () => {
  using toy = await toyModel();
  const chunks = await encodePrompt("a BREAK b", toy.tokenizer, toy.textEncoder);
  assert.deepEqual(chunks.map(({ length }) => length), [77 * 16, 77 * 16]);
  const texts = ReadableStream.from(["a"]).values();
  assert.deepEqual(await Array.fromAsync(reporting(texts, (text) => ({ type: "note", text }))), [{
    type: "note",
    text: "a",
  }]);
});
