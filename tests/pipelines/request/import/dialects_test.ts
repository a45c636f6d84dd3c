import assert from "node:assert/strict";
import { withoutComments } from "../../../../pipelines/diffusion/prompts/comments.ts";
import { importedFields } from "../../../../pipelines/request/import/fields.ts";
import { settingsInPrompt, settingsInTexts } from "../../../../pipelines/request/import/read.ts";
import { leftOut, LISTING, loaded, only } from "../../../support/imports.ts";

const LINE = "Steps: 9, Sampler: Euler, Seed: 5";
const pasted = (text) => importedFields(settingsInPrompt(text), LISTING, "txt2img");
const swarm = (more) => ({ parameters: { sui_image_params: { prompt: "sea", steps: 9, ...more } } });
const invoke = (more) => ({ invokeai_metadata: { positive_prompt: "sea", steps: 9, ...more } });

Deno.test("a listed LoRA's tag stays out of the prompt's last comment", () => {
  const { prompt } = loaded(swarm({ prompt: "sea\n# desert", loras: ["ink", "foam"] })).fields;
  assert.equal(withoutComments(prompt), "sea\n<lora:ink:1> <lora:foam:1>");
});

Deno.test("pasted settings, labels and headings stay out of the prompts", () => {
  const pairs = ["Model: harbour", "Clip skip: 2", "Steps: 9", "Sampler: Euler a", "CFG scale: 7", "Seed: 5"];
  const prompts = "sea\nNegative prompt: fog";
  const texts = [
    ...["\n", " | ", "; ", "\t"].map((between) => `${prompts}\n${pairs.join(between)}`),
    ...["Prompt: ", "Positive prompt:\n", "parameters\n\n"].map((label) => `${label}${prompts}\n${pairs.join(", ")}`),
    `${prompts}\n${pairs[0]}\n\n${pairs[1]}\n${pairs.slice(2).join(", ")}`,
    `${pairs[0]}\nPrompt: ${prompts}\n${pairs.slice(1).join("\n")}`,
  ];
  for (const text of texts) {
    const found = only(pasted(text), "prompt", "negativePrompt", "model", "clipSkip", "steps", "scheduler", "seed");
    assert.deepEqual(found, ["sea", "fog", "harbour", "2", "9", "euler-a", "5"], text);
  }
  for (const prompt of ["sea\nmodel: a tall ship", "sea\nstyle: oil | mood: dark", "parameters of a ship"]) {
    assert.equal(pasted(`${prompt}\n${LINE}`).fields.prompt, prompt);
  }
  assert.equal(settingsInPrompt("Prompt: sea\nModel: harbour"), undefined);
});

Deno.test("each version of Fooocus gives its LoRAs and its steps", () => {
  const log = { "Prompt": "sea", "Negative Prompt": "fog", "Seed": 5, "Performance": "Extreme Speed" };
  const pictures = [
    'sea\nNegative prompt: fog\nSteps: 8, Seed: 5, Lora hashes: "foam: 0123456789: 0.5", Version: Fooocus v2.2.1',
    { ...log, "LoRAs": [["foam", 0.5, "0123456789"]], "Full Prompt": ["a sea"] },
    { ...log, "LoRA 6": "foam.safetensors : 0.5", "Refiner Model": "None", "Refiner Switch": 1 },
    { ...log, "LoRA [foam.safetensors] weight": 0.5 },
  ];
  for (const parameters of pictures) {
    const result = loaded({ parameters });
    const found = [...only(result, "prompt", "negativePrompt", "steps"), leftOut(result)];
    assert.deepEqual(found, ["sea <lora:foam:0.5>", "fog", "8", undefined]);
  }
  assert.equal(leftOut(loaded({ parameters: { ...log, Performance: "Own" } })), 'Performance "Own"');
});

Deno.test("Simple stands in for a Beta schedule over timesteps", () => {
  const text = (version) => ({ parameters: `sea\n${LINE}, Schedule type: Beta, Version: ${version}` });
  const theirs = [swarm({ scheduler: "beta" }), text("ComfyUI"), text("neo"), text("f1.0.2-v1.10.1RC-latest-2190")];
  for (const texts of [...theirs, { parameters: "sea\nSteps: 9, Sampler: euler_beta, Seed: 5" }]) {
    assert.equal(loaded(texts).fields.spacing, "simple");
    assert.match(loaded(texts).notes[0], /Beta.*Simple.*stands in/);
  }
  for (const version of ["v1.10.1", "f2.0.1v1.10.1-previous-669", "Easel 0.1.0"]) {
    assert.equal(loaded(text(version)).fields.spacing, "beta");
  }
});

Deno.test("sides, a negative CLIP skip, and SD.Next's samplers and two strengths are read", () => {
  const sides = loaded({ parameters: `sea\n${LINE}, width: 832, Height: 1216, Clip skip: -2` });
  assert.deepEqual([...only(sides, "width", "height", "clipSkip"), leftOut(sides)], ["832", "1216", "2", undefined]);
  const samplers = { "DPM++": "euler model", "DPM++ 1S": "dpm-single model", "DPM++ 2M EDM": "dpm-multi karras" };
  for (const [name, expected] of Object.entries(samplers)) {
    const result = loaded({ parameters: `sea\nSteps: 9, Sampler: ${name}, CFG scale: 4, App: SD.Next` });
    assert.equal(only(result, "scheduler", "spacing").join(" "), expected);
    assert.equal(/stands in/.test(result.notes.join()), name !== "DPM++ 1S");
  }
  const parameters =
    `sea\n${LINE}, App: SD.Next, Operations: img2img, Hires scale: 2, Hires strength: 0.3, Denoising strength: 0.55`;
  assert.equal(loaded({ parameters }, "img2img").fields.strength, "0.55");
  assert.equal(loaded({ parameters }).fields.highresStrength, "0.3");
});

Deno.test("InvokeAI's highres starts at the model's area", () => {
  const highres = { width: 1024, height: 1024, hrf_method: "bilinear", hrf_strength: 0.45 };
  const [on, off] = [true, false].map((hrf_enabled) => loaded(invoke({ ...highres, hrf_enabled })));
  const names = ["width", "height", "highresScale", "highresStrength", "highresMethod"];
  assert.deepEqual([...only(on, ...names), leftOut(on)], ["512", "512", "2", "0.45", "bilinear", undefined]);
  assert.deepEqual([...only(off, "width", "highres"), leftOut(off)], ["1024", undefined, undefined]);
});

Deno.test("settings without a prompt say that the form keeps its own", () => {
  for (const parameters of [`Negative prompt: fog\n${LINE}`, LINE]) {
    assert.match(loaded({ parameters }).notes[0], /no prompt, so the form keeps its own/);
  }
  assert.deepEqual(loaded({ parameters: LINE }, "upscale").notes.filter((note) => /prompt/.test(note)), []);
});

Deno.test("translated settings have AUTOMATIC1111's names for samplers and schedules", () => {
  const pictures = [
    [invoke({ scheduler: "dpmpp_2m_sde_k" }), "DPM++ 2M SDE", "Karras"],
    [swarm({ sampler: "euler_ancestral", scheduler: "sgm_uniform" }), "Euler a", "SGM Uniform"],
    [swarm({ sampler: "warp", scheduler: "normal" }), "warp", "Normal"],
  ];
  for (const [texts, sampler, schedule] of pictures) {
    const { text } = settingsInTexts(new Map(Object.entries(texts).map(([key, json]) => [key, JSON.stringify(json)])));
    assert.ok(text.includes(`Sampler: ${sampler},`) && text.includes(`Schedule type: ${schedule}`), text);
  }
});
