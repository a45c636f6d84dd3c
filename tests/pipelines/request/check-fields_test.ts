import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { Library } from "../../../pipelines/models/library.ts";
import { checkRequest } from "../../../pipelines/request/check-fields.ts";
import { paramsSchema } from "../../../pipelines/request/params.ts";
import { tempFolder, writeFile, writeModel } from "../../support/fixtures.ts";

const PROBES = [{ id: "cpu", works: true, emulated: false }, { id: "cuda", works: false, reason: "Not set up" }];
const listing = await (async () => {
  using folder = tempFolder();
  writeModel(join(folder.path, "a-turbo"), "sd-turbo");
  writeModel(join(folder.path, "fixed"), "browser-demo");
  writeFile(join(folder.path, "broken/readme.txt"), "");
  return await new Library(folder.path).list();
})();
const check = (fields) => checkRequest(fields, listing, PROBES);

Deno.test("blank fields take the defaults of the first real model", () => {
  assert.deepEqual(check({ steps: " ", cfg: null, model: "" }).params, {
    ...{ model: "a-turbo", platform: "auto", prompt: "", negativePrompt: "", scheduler: "euler-a", spacing: "model" },
    ...{ cfg: 1, steps: 1, seed: -1, width: 512, height: 512, batch: 1 },
  });
});

Deno.test("numbers and choices are read as people type them", () => {
  const { params } = check({ cfg: "7,5", steps: " 25.0 ", seed: 4294967295, batch: "+2", scheduler: " DDIM" });
  assert.deepEqual([params.cfg, params.steps, params.seed, params.batch, params.scheduler], [
    7.5,
    25,
    4294967295,
    2,
    "ddim",
  ]);
});

Deno.test("a prompt loses only its line-end style, control characters and outer space", () => {
  assert.equal(check({ prompt: "\uFEFF a\r\nb\0c\t山 " }).params.prompt, "a\nb c\t山");
});

Deno.test("a bad field is refused with what is allowed", () => {
  const refusals = [
    [{ steps: "0" }, 'Must be a whole number from 1 to 200, not "0"'],
    [{ steps: "2.5" }, "whole number"],
    [{ seed: "1,000" }, "whole number"],
    [{ seed: "1.000" }, "whole number"],
    [{ seed: 2 ** 53 }, "from -1 to 9007199254740991"],
    [{ cfg: "0x10" }, "number from 0 to 30"],
    [{ batch: [1] }, "whole number"],
    [{ scheduler: "fast" }, "Must be one of ddim, ddpm,"],
    [{ prompt: 5 }, "Must be text"],
    [{ prompt: "caf\uFFFD" }, "UTF-8"],
    [{ model: "../x" }, "Must be one of a-turbo, fixed, starter"],
    [{ model: "broken" }, "unet/model.onnx is missing"],
    [{ platform: "cuda" }, "CUDA does not work here (Not set up). Use one of auto, cpu"],
    [{ negative_prompt: "x" }, "negativePrompt"],
    [{ constructor: "x" }, "Is not a field"],
    [{ width: 128, model: "fixed" }, "at most 64"],
    [{ steps: 51, scheduler: "lcm" }, "at most 50"],
  ];
  for (const [fields, words] of refusals) {
    const { errors } = check(fields);
    const [field] = Object.keys(fields);
    assert.deepEqual(Object.keys(errors), [field]);
    assert.ok(errors[field].includes(words), errors[field]);
  }
});

Deno.test("any JSON is either refused or gives parameters that pass again unchanged", () => {
  const values = fc.oneof(fc.jsonValue(), fc.integer({ min: -2, max: 300 }), fc.string({ unit: "binary" }));
  fc.assert(
    fc.property(
      fc.dictionary(fc.constantFrom(...Object.keys(paramsSchema.shape)), values, { maxKeys: 2 }),
      (fields) => {
        const { params, errors } = check(fields);
        if (params) assert.deepEqual(check(params).params, params);
        else assert.ok(Object.keys(errors).every((field) => field in fields));
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});
