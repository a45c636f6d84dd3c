import assert from "node:assert/strict";
import { join } from "node:path";
import { predictionBeside, predictionInYaml } from "../../../../pipelines/families/sd/yaml-config.ts";
import { ModelFolder } from "../../../../pipelines/folders/model-folder.ts";
import { tempFolder, writeFile } from "../../../support/fixtures.ts";

const read = (text) => predictionInYaml("a.yaml", text);
const params = (...lines) => `model:\n  params:\n${lines.map((line) => `    ${line}\n`).join("")}`;
const scaling = (name) =>
  params(
    `denoiser_config: {params: {scaling_config: {target: sgm.modules.diffusionmodules.denoiser_scaling.${name}}}}`,
  );

// In each of these, PyYAML finds "v" at model.params.parameterization.
const VELOCITY = [
  params('parameterization: "v"  # not eps'),
  params('"parameterization" : v'),
  params("parameterization:", "  v"),
  params("parameterization: >-", "  v"),
  params("parameterization: !!str v"),
  params("parameterization: eps", "parameterization: v"),
  params("size: !!python/tuple [1, 2]", "parameterization: v"),
  "model: {params: {parameterization: 'v'}}",
  '{"model": {"params": {"parameterization": "v"}}}',
  `kind: &kind v\n${params("parameterization: *kind")}`,
  `base: &base {parameterization: v}\n${params("<<: *base")}`,
  `%YAML 1.1\n---\n${params("parameterization: v")}...\n`,
];

Deno.test("v-prediction is found however the YAML spells it, and in SDXL's form", () => {
  for (const text of [...VELOCITY, "parameterization: V", params("parameterization:\u00A0v"), scaling("VScaling")]) {
    assert.equal(read(text), "v_prediction", text);
  }
});

Deno.test("what only looks like the key does not count, and a file that is no config says nothing", () => {
  const decoys = [
    params("# parameterization: v"),
    params("note: |", "  parameterization: v"),
    params("first_stage_config:", "  parameterization: v"),
    `old:\n  parameterization: v\n${params("parameterization: eps")}`,
    scaling("EpsScaling"),
  ];
  for (const text of decoys) assert.equal(read(text), "epsilon", text);
  for (const text of ["", "# empty", "- a list", "words", "model: dreamshaper\ntags: [ink]"]) {
    assert.equal(read(text), undefined, text);
  }
});

Deno.test("a config that cannot be followed is refused with its cause", () => {
  assert.throws(() => read("model:\n\tparams: 1"), /a.yaml is not valid YAML \(Tabs.*line 2/);
  assert.throws(() => read(params("parameterization: *nowhere")), /not valid YAML.*nowhere/);
  assert.throws(() => read(params('parameterization:"v"')), /put a space after/);
  assert.throws(() => read(params("parameterization: x0")), /parameterization "x0".*one of eps/);
  assert.throws(() => read(scaling("EDMScaling")), /scaling "EDMScaling"/);
});

Deno.test("a fault in a part that is not needed does no harm, before the key or after it", () => {
  const faults = [["ch_mult: [1, 2,", "4]"], ["a: {b: 1,", "c: 2}"], ["note: a: b"], ['path: "C:\\models'], [
    "a: *gone",
  ]];
  for (const fault of faults) {
    assert.equal(read(params("parameterization: v", ...fault)), "v_prediction", fault[0]);
    assert.equal(read(params(...fault, "parameterization: v")), "v_prediction", fault[0]);
    assert.equal(read(params(...fault)), "epsilon", fault[0]);
    assert.equal(read(`${scaling("VScaling")}data:\n  ${fault.join("\n  ")}`), "v_prediction", fault[0]);
  }
  assert.equal(read("title: ink: the sequel"), undefined);
  assert.throws(() => read(params("timesteps: 1000", "  parameterization: v")), /not valid YAML/);
});

Deno.test("a legacy code page does no harm", async () => {
  using folder = tempFolder();
  writeFile(join(folder.path, "a.safetensors"), "");
  for (const start of ["# caf\xE9\r\n", "\xEF\xBB\xBF", 'note: "\x95\x5C"\n']) {
    const text = start + params("parameterization:\xA0v");
    writeFile(join(folder.path, "a.yaml"), Uint8Array.from(text, (letter) => letter.charCodeAt(0)));
    assert.equal(await predictionBeside(await ModelFolder.open(join(folder.path, "a.safetensors"))), "v_prediction");
  }
});
