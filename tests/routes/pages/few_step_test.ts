import assert from "node:assert/strict";
import { fewStepLora, fewStepModel } from "../../../pipelines/request/sampling/few-step.ts";
import { writeNamed } from "../../support/checkpoints.ts";
import { testStudio, unescaped } from "../../support/studio.ts";

Deno.test("few-step files are known by their published names, and ordinary ones are not", () => {
  const summary = (found) => found && Object.values(found.settings).join(" ");
  const model = (id) => summary(fewStepModel({ id, card: {}, defaults: { steps: 25 } }));
  const lora = (id, alias) => summary(fewStepLora({ id, alias }));
  assert.deepEqual(
    [
      "sdxl_lightning_8step",
      "dreamshaperXL_lightningDPMSDE",
      "realisticVisionV60B1_v51HyperVAE",
      "dreamshaperXL_v21TurboDPMSDE",
    ].map(model),
    [
      "euler trailing 8 1",
      "euler trailing 4 1",
      "ddim trailing 4 1",
      "euler-a trailing 4 1",
    ],
  );
  assert.deepEqual(
    [
      "sdxl_lightning_2step_lora",
      "Hyper-SDXL-8steps-CFG-lora",
      "Hyper-SD15-4steps-lora",
      "dmd2_sdxl_4step_lora_fp16",
      "lcm-lora-sdxl",
    ].map((id) => lora(id)),
    [
      "euler trailing 2 1",
      "ddim trailing 8 5",
      "ddim trailing 4 1",
      "lcm trailing 4 1",
      "lcm model 4 1",
    ],
  );
  assert.equal(lora("quick", "DMD2_XL"), "lcm trailing 4 1");
  for (const id of ["hyperrealism_v3", "HyperRealistic", "turbofan", "sd_xl_base_1.0"]) {
    assert.equal(model(id), undefined, id);
  }
  for (const id of ["lightning_magic_xl", "Porsche 911 Turbo", "hyper_muscles"]) assert.equal(lora(id), undefined, id);
});

Deno.test("one click applies a few-step model's or LoRA's settings, and a job on the wrong ones says so", async () => {
  await using studio = testStudio({
    prepare({ models }) {
      writeNamed(models, "xl.safetensors");
      writeNamed(models, "xl.safetensors", { as: "sdxl_lightning_2step.safetensors" });
      writeNamed(models, "lora/kohya-xl.safetensors", { as: "lora/dmd2_sdxl_4step.safetensors" });
    },
  });
  const browser = studio.browser();
  const offers = async (model) =>
    [...(await browser.visit(`/txt2img?model=${model}`)).html.matchAll(/name="apply" value="([^"]*)"/g)].map((
      [, value],
    ) => unescaped(value));
  assert.deepEqual([(await offers("toy")).length, (await offers("xl")).length], [0, 1]);
  const model = "sdxl_lightning_2step";
  const [own, lora] = await offers(model);
  const click = async (apply, prompt) =>
    (await browser.post("/txt2img/settings", { model, prompt, steps: 30, seed: 7, apply })).values(
      "prompt",
      "scheduler",
      "spacing",
      "steps",
      "cfg",
      "seed",
    );
  assert.deepEqual(await click(own, "a fox"), ["a fox", "euler", "trailing", "2", "1", "7"]);
  assert.deepEqual(await click(lora, "a fox"), ["a fox <lora:dmd2_sdxl_4step:1>", "lcm", "trailing", "4", "1", "7"]);
  assert.equal(
    (await click(lora, "a fox <lora:lcm-lora-sdxl:1>\n# note"))[0],
    "a fox \n# note\n<lora:dmd2_sdxl_4step:1>",
  );
  assert.equal((await click(lora, "<lora:dmd2_sdxl_4step:0.7>"))[0], "<lora:dmd2_sdxl_4step:0.7>");

  const notes = async (fields) =>
    (await studio.finished(
      (await studio.submit({ model, scheduler: "euler", steps: 2, cfg: 1, negativePrompt: "", ...fields })).id,
    )).notes.join();
  assert.match(await notes({}), /With 2 steps, leading spacing starts at timestep 501 of 1000.*spacing trailing/);
  assert.equal(await notes({ spacing: "trailing" }), "");
  assert.match(await notes({ spacing: "trailing", cfg: 7 }), /^By its name, "sdxl_lightning_2step" is for few steps/);
});

Deno.test("beta spacing with too few steps says so", async () => {
  await using studio = testStudio();
  const notes = async (steps) =>
    (await studio.finished((await studio.submit({ scheduler: "euler", spacing: "beta", steps })).id)).notes.join();
  assert.match(await notes(6), /^Beta spacing leaves too few/);
  assert.equal(await notes(20), "");
});
