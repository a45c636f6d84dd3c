// Functions that a release has had stay, for the programs that call them, even where Easel itself no longer does.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { encodePrompt } from "../../pipelines/diffusion/conditioning.ts";
import { ENHANCER_FILE } from "../../pipelines/models/enhancers.ts";
import { reporting } from "../../pipelines/recipe.ts";
import { readPytorch } from "../../pipelines/weights/pytorch.ts";
import { readWeights } from "../../pipelines/weights/read.ts";
import { readSafetensors } from "../../pipelines/weights/safetensors.ts";
import { ELEMENT_TYPES, valuesOf } from "../../pipelines/weights/tensor.ts";
import { translateShared } from "../../routes/api/automatic1111/fields.ts";
import { chosenModel, readOptions } from "../../routes/api/automatic1111/options.ts";
import { submit } from "../../routes/api/jobs.ts";
import { Translation } from "../../routes/api/translation.ts";
import { jobsOf } from "../../routes/client.ts";
import { resultsOf } from "../../routes/results.ts";
import { REFERENCE } from "../support/fixtures.ts";
import { toyModel } from "../support/recipes.ts";
import { testStudio } from "../support/studio.ts";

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

Deno.test("valuesOf takes an element type, a count and places", () => {
  const bytes = new Uint8Array(Uint16Array.of(0x3f80, 0xc000).buffer);
  assert.deepEqual([...valuesOf(bytes, ELEMENT_TYPES.get("BF16"), 2, (i) => 1 - i)], [-2, 1]);
});

Deno.test("the routes' helpers take what they took, and answer at once on SQLite", async () => {
  await using studio = testStudio();
  const [{ core }, client] = [studio, crypto.randomUUID()];
  await core.drain();
  const [listing, request] = [await core.library.list(), new Translation({ steps: 1 })];
  assert.equal(readOptions(new Translation({ sd_model_checkpoint: "toy.ckpt [0a]" }), listing), "toy");
  translateShared(request, listing, "toy");
  const { id } = await submit(core, "txt2img", request, client);
  assert.equal(jobsOf(client, core.queue)[0].params.model, "toy");
  const app = new Hono().get("/", (c) => {
    const { jobs, shown } = resultsOf(c, core, { pipeline: "txt2img", values: {} });
    return c.json([jobs.length, shown.id, chosenModel(c, core, listing)]);
  });
  const reply = await app.request("/", { headers: { Cookie: `easel_client=${client}` } });
  assert.deepEqual(await reply.json(), [1, id, "toy"]);
});
