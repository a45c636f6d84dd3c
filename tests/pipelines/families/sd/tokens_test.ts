import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { promptChunks } from "../../../../pipelines/families/sd/chunks.ts";
import { applyWeights } from "../../../../pipelines/families/sd/conditioning.ts";
import { clipTokenizer } from "../../../../pipelines/families/sd/tokenizer.ts";
import { readTokenizerFiles } from "../../../../pipelines/families/sd/vocabulary.ts";
import { ModelFolder } from "../../../../pipelines/folders/model-folder.ts";
import { STARTER_FOLDER } from "../../../../pipelines/folders/starter.ts";
import { reference, ROOT, tempFolder } from "../../../support/fixtures.ts";
import { exists } from "../../../support/process.ts";

const END = "<|endoftext|>";
const PUBLISHED = join(ROOT, "../shared/data/clip-tokenizer");

/** A folder without a tokenizer gets the bundled vocabulary. */
async function bundled(pad) {
  using empty = tempFolder();
  return clipTokenizer(...await readTokenizerFiles(await ModelFolder.open(empty.path), "", pad));
}
const TOKENIZERS = { [END]: await bundled(END), "!": await bundled("!") };
const clip = TOKENIZERS[END];
const contents = (prompt) =>
  promptChunks(prompt, clip).map((chunk) => chunk.map(({ id }) => id).filter((id) => id < clip.start));
const lengths = (prompt) => contents(prompt).map((ids) => ids.length);

Deno.test("token ids equal those of transformers' CLIP tokenizer", () => {
  for (const [pad, text, ids] of reference("tokens")) assert.deepEqual(TOKENIZERS[pad].encode(text), ids, text);
});

Deno.test("the bundled vocabulary is Stable Diffusion 1.5's", { ignore: !exists(PUBLISHED) }, () => {
  const read = (folder, name) => Deno.readTextFileSync(join(folder, name));
  const ours = join(STARTER_FOLDER, "tokenizer");
  assert.deepEqual(JSON.parse(read(ours, "vocab.json")), JSON.parse(read(PUBLISHED, "vocab.json")));
  assert.equal(read(ours, "merges.txt"), read(PUBLISHED, "merges.txt"));
});

Deno.test("a chunk is start, text, end and the model's padding", () => {
  const ids = (pad) => promptChunks("a cat", TOKENIZERS[pad])[0].map(({ id }) => id);
  assert.deepEqual(ids(END), [49406, 320, 2368, ...Array(74).fill(49407)]);
  assert.deepEqual(ids("!"), [49406, 320, 2368, 49407, ...Array(73).fill(0)]);
});

Deno.test("long prompts split at 75 tokens, or at a comma in the last 20", () => {
  const withCommaAt = (index) => "cat ".repeat(index) + ", " + "cat ".repeat(79 - index);
  assert.deepEqual(lengths("cat ".repeat(75)), [75]);
  assert.deepEqual(lengths("cat ".repeat(80)), [75, 5]);
  assert.deepEqual(lengths(withCommaAt(69)), [70, 10]);
  assert.deepEqual(lengths(withCommaAt(55)), [56, 24]);
  assert.deepEqual(lengths(withCommaAt(54)), [75, 5]);
  assert.deepEqual(lengths("cat ".repeat(69) + ", " + "cat ".repeat(5) + ", cat"), [75, 2]);
});

Deno.test("BREAK ends a chunk: a leading one leaves an empty chunk and a trailing one adds none", () => {
  assert.deepEqual(lengths(""), [0]);
  assert.deepEqual(lengths("sea BREAK sand dune"), [1, 2]);
  assert.deepEqual(lengths("BREAK sea"), [0, 1]);
  assert.deepEqual(lengths("sea BREAK"), [1]);
});

Deno.test("chunking drops no token", () => {
  const prompts = fc.array(fc.constantFrom("cat", "dog", "tree", ",", "山", "🌄"), { maxLength: 400, size: "max" }).map(
    (words) => words.join(" "),
  );
  fc.assert(fc.property(prompts, (prompt) => assert.deepEqual(contents(prompt).flat(), clip.encode(prompt))), {
    seed: 1,
    numRuns: 40,
  });
});

Deno.test("weights keep the chunk's mean, unless it is too near zero to divide by", () => {
  const tokens = Array.from({ length: 77 }, (_, i) => ({ id: 0, weight: i === 1 ? 2 : 1 }));
  const even = applyWeights(new Float32Array(77).fill(78), tokens);
  assert.deepEqual([even[0], even[1]], [77, 154]);
  const balanced = applyWeights(Float32Array.of(2, -1, ...Array(75).fill(0)), tokens);
  assert.deepEqual([balanced[0], balanced[1]], [2, -2]);
});
