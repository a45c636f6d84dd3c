import assert from "node:assert/strict";
import { syntaxNotes } from "../../../../pipelines/diffusion/prompts/notes.ts";
import { parsePrompt } from "../../../../pipelines/diffusion/prompts/weights.ts";

import * as fc from "fast-check";

const runs = (prompt) =>
  parsePrompt(prompt).map((section) => section.map(({ text, weight }) => [text, Number(weight.toFixed(4))]));

Deno.test("parsePrompt weighs text as AUTOMATIC1111 does", () => {
  assert.deepEqual(runs("((fog)) [rain]"), [[["fog", 1.21], [" ", 1], ["rain", 0.9091]]]);
  assert.deepEqual(runs("(old (oak:1.5) door:0.8)"), [[["old ", 0.8], ["oak", 1.2], [" door", 0.8]]]);
  assert.deepEqual(runs("mug \\(blue\\) \\\\ \\n"), [[["mug (blue) \\ n", 1]]]);
  assert.deepEqual(runs("(tall tower"), [[["tall tower", 1.1]]]);
  assert.deepEqual(runs("moon:1.2) sky]"), [[["moon:1.2) sky]", 1]]]);
  assert.deepEqual(runs("(a: -.5 ) (16:9:2)"), [[["a", -0.5], [" ", 1], ["16:9", 2]]]);
  assert.deepEqual(runs("(v:1.2.3)"), [[["v:1.2.3", 1.1]]]);
  assert.deepEqual(runs(""), [[]]);
});

Deno.test("BREAK is a whole upper-case word, and breaks inside brackets too", () => {
  assert.deepEqual(runs("sea BREAK sand"), [[["sea", 1]], [["sand", 1]]]);
  assert.deepEqual(runs("(sea\nBREAK\nsand)"), [[["sea", 1.1]], [["sand", 1.1]]]);
  assert.deepEqual(runs("BREAKFAST break ÉBREAK"), [[["BREAKFAST break ÉBREAK", 1]]]);
});

Deno.test("parsePrompt keeps every letter, in order, whatever the brackets", () => {
  const prompts = fc.array(fc.constantFrom(..."ab é山()[]:\\,", ":1.3)", " BREAK ")).map((parts) => parts.join(""));
  const letters = (text) => text.replace(/[^abé山,]/g, "");
  fc.assert(
    fc.property(prompts, (prompt) => {
      const parsed = parsePrompt(prompt).flat();
      assert.equal(letters(parsed.map((run) => run.text).join("")), letters(prompt));
      assert.ok(parsed.every((run) => run.weight > 0));
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("syntax that Easel does not act on is pointed out", () => {
  for (const foreign of ["<lora:ink:0.8>", "lora:ink:1", ":1,3)"]) {
    assert.ok(syntaxNotes(`a ${foreign} b`)[0].includes(`"${foreign}"`), foreign);
  }
  assert.deepEqual(syntaxNotes("(sand:1.2) and [SANDY] \\[1:2\\]"), []);
});
