import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { infotext, parseInfotext } from "../../../../pipelines/image/infotext.ts";
import { importedFields, infotextOf } from "../../../../pipelines/request/import/fields.ts";
import { REFERENCE } from "../../../support/fixtures.ts";

const LISTING = { models: [{ id: "DreamShaper_8", encoder: {} }], upscalers: [], restorers: [] };
const file = (name) => Deno.readFileSync(join(REFERENCE, "settings", `${name}.png`));
const imported = (name, tab = "txt2img") => importedFields(infotextOf(file(name)), LISTING, tab);

Deno.test("AUTOMATIC1111's settings are read from each kind of text chunk", () => {
  const shared = { negativePrompt: "rust,\nblur", scheduler: "dpm-multi", spacing: "karras", steps: "30", cfg: "7.5" };
  const rest = { seed: "42", width: "640", height: "384", model: "DreamShaper_8", clipSkip: "2", rng: "philox" };
  const prompts = { old: "café robot", zipped: "café robot", unicode: "雪の robot", "zipped-unicode": "雪の robot" };
  for (const [name, prompt] of Object.entries(prompts)) {
    const { fields, notes } = imported(name);
    assert.deepEqual(fields, { prompt, ...shared, ...rest }, name);
    assert.match(notes.join("|"), /^[^|]*similar picture[^|]*$/, name);
  }
});

Deno.test("onnx-web's settings are read, and its seeds carry over", () => {
  const { fields, notes } = imported("onnx-web", "img2img");
  const expected = { negativePrompt: "", steps: "25", scheduler: "k-dpm-2-a", spacing: "model", cfg: "6.0", seed: "7" };
  assert.deepEqual(fields, { prompt: "an astronaut", ...expected });
  assert.deepEqual(notes.map((note) => note.split(": ")[1]), ['Model "stable-diffusion-onnx-v1-5"']);
});

Deno.test("a last line is settings only with three pairs, and any value survives being written and read", () => {
  assert.equal(parseInfotext("a tin robot\nSteps: 12, Seed: 7").prompt, "a tin robot\nSteps: 12, Seed: 7");
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'a ,:"\\\n雪') }), (text) => {
    const { settings } = parseInfotext(infotext("fox", "", { Steps: 1, Model: text.trim(), Seed: 2 }));
    assert.deepEqual([...settings.values()], ["1", text.trim(), "2"]);
  });
  fc.assert(property, { seed: 5 });
});

Deno.test("a damaged or cut-off file never throws", () => {
  const png = file("zipped-unicode");
  const property = fc.property(fc.nat(png.length), fc.nat(png.length - 1), fc.nat(255), (length, at, byte) => {
    const found = infotextOf(png.with(at, byte).subarray(0, length));
    assert.ok(found === undefined || typeof found.prompt === "string");
  });
  fc.assert(property, { seed: 5, numRuns: 500 });
});
