import assert from "node:assert/strict";
import * as fc from "fast-check";
import { infotext, parseInfotext, pastedSettings } from "../../../pipelines/image/infotext.ts";

const LINE = "Steps: 9, Sampler: Euler, CFG scale: 4, Seed: 5";
const SETTINGS = { "Steps": "9", "Sampler": "Euler", "CFG scale": "4", "Seed": "5" };
const flat = ({ prompt, negativePrompt, settings }) => [prompt, negativePrompt, Object.fromEntries(settings)];

Deno.test("generation data is recognised however it was copied", () => {
  const texts = [
    `sea\nNegative prompt: fog\n${LINE}`,
    `\r\n sea \r\n\r\nNegative Prompt: fog\r\n${LINE},\r\n\r\n`,
    `sea Negative prompt: fog ${LINE}`,
    `seaNegative prompt: fog${LINE}`,
    `sea\nNegative prompt: fog ${LINE}`,
    `sea\nnegative_prompt: fog\n${LINE.replaceAll(", ", "\n")}`,
    `sea\nNegative prompt: fog\nSteps: 9, Sampler: Euler,\nCFG scale: 4, Seed: 5`,
  ];
  for (const text of texts) assert.deepEqual(flat(pastedSettings(text)), ["sea", "fog", SETTINGS], text);
  assert.deepEqual(flat(pastedSettings(LINE)), ["", "", SETTINGS]);
  assert.deepEqual(flat(pastedSettings(`sea, ${LINE}`)), ["sea,", "", SETTINGS]);
  assert.deepEqual(flat(pastedSettings("sea\nNegative prompt: fog\nSteps: 9")), ["sea", "fog", { Steps: "9" }]);
  const keyed = "fog\nstyle: oil, mood: dark, era: 1920";
  assert.deepEqual(flat(pastedSettings(`sea\nNegative prompt: ${keyed}`)), ["sea", keyed, {}]);
});

Deno.test("an ordinary prompt is never taken for generation data", () => {
  const prompts = [
    "",
    "cat:1.2, dog:1.1, bird:0.9",
    "(cat:1.2), (steps:1.1), (seed:2), (size:3)",
    "portrait\nstyle: oil, mood: dark, era: 1920",
    "staircase\nsteps: 12, size: 30x40, material: oak",
    "Model: tall woman, Size: large, Steps: marble, Seed: sunflower, Sampler: embroidered",
    'a sign that says "Negative prompt: none"',
    '{"subject": "cat", "steps": "stone"}',
  ];
  for (const prompt of prompts) assert.equal(pastedSettings(prompt), undefined, prompt);
});

Deno.test("templates, unquoted JSON and other text after the settings stay out of the prompts", () => {
  const resources = '[{"type":"lora","modelName":"a, b: \\"]"}]';
  const text = `sea\nNegative prompt: fog\n${LINE}, Civitai resources: ${resources}, Eta: 0,5, Tiled\nsaved by hand\n` +
    "Template: {sea|lake},\nmood: calm\nNegative Template: fog";
  assert.deepEqual(flat(parseInfotext(text)), ["sea", "fog", {
    ...SETTINGS,
    "Civitai resources": resources,
    "Eta": "0,5",
    "Tiled": "",
    "Other text": "saved by hand",
    "Template": "{sea|lake},\nmood: calm",
    "Negative Template": "fog",
  }]);
});

Deno.test("any prompt and any value survive being written and read", () => {
  const pieces = ["a", " ", ",", ":", '"', "\\", "\n", "{", "[", "}", "1", "Steps: 3", "Seed: 1"];
  const text = fc.string({ unit: fc.constantFrom(...pieces) }).map((it) => it.replace(/ *\n */g, "\n").trim());
  const property = fc.property(text, text, text, (prompt, negative, Model) => {
    const settings = { ...SETTINGS, Model, Version: "1" };
    assert.deepEqual(flat(parseInfotext(infotext(prompt, negative, settings))), [prompt, negative, settings]);
  });
  fc.assert(property, { seed: 5, numRuns: 2000 });
});
