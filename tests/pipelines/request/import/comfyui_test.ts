import assert from "node:assert/strict";
import { leftOut, loaded, only } from "../../../support/imports.ts";

const from = (id, slot = 0) => [id, slot];
const SAMPLING = { seed: 5, steps: 9, cfg: 4, sampler_name: "euler", scheduler: "sgm_uniform", denoise: 1 };
const LINKS = {
  model: from("model"),
  positive: from("positive"),
  negative: from("negative"),
  latent_image: from("empty"),
};
const encoder = (text, clip = from("model", 1)) => ["CLIPTextEncode", { text, clip }];
const sampler = (inputs) => ["KSampler", { ...SAMPLING, ...LINKS, ...inputs }];
const NODES = {
  unused: encoder("a prompt that no sampler reads"),
  negative: encoder("fog"),
  positive: encoder("sea"),
  model: ["CheckpointLoaderSimple", { ckpt_name: "harbour.safetensors" }],
  empty: ["EmptyLatentImage", { width: 128, height: 64, batch_size: 1 }],
  sampler: sampler(),
  decode: ["VAEDecode", { samples: from("sampler"), vae: from("model", 2) }],
  save: ["SaveImage", { images: from("decode") }],
};
const FIELDS = {
  ...{ prompt: "sea", negativePrompt: "fog", steps: "9", scheduler: "euler", spacing: "trailing", cfg: "4", seed: "5" },
  ...{ width: "128", height: "64", model: "harbour", rng: "torch" },
};

function graph(changes, tab) {
  const nodes = Object.entries({ ...NODES, ...changes }).map((
    [id, [class_type, inputs]],
  ) => [id, { class_type, inputs }]);
  return loaded({ prompt: Object.fromEntries(nodes) }, tab);
}

function assertLoads(changes, more = {}, unused = undefined) {
  const result = graph(changes);
  assert.deepEqual([result.fields, leftOut(result)], [{ ...FIELDS, ...more }, unused]);
}

Deno.test("values are followed through primitives, reroutes, switches and a custom sampler's parts", () => {
  assertLoads({});
  assertLoads({
    sampler: sampler({ seed: from("seed"), steps: from("reroute"), cfg: from("switch") }),
    seed: ["Seed (rgthree)", { seed: 5 }],
    reroute: ["Reroute", { input: from("int") }],
    int: ["PrimitiveInt", { value: 9 }],
    switch: ["ComfySwitchNode", { switch: from("flag"), on_true: 1, on_false: 4 }],
    flag: ["PrimitiveBoolean", { value: false }],
    empty: ["EmptyLatentImage", { width: from("ratio"), height: from("ratio", 1) }],
    ratio: ["CR SDXL Aspect Ratio", {
      width: 1024,
      height: 1024,
      aspect_ratio: "3:4 portrait 896x1152",
      swap_dimensions: "On",
    }],
  }, { width: "1152", height: "896" });
  assertLoads({
    sampler: ["SamplerCustomAdvanced", {
      noise: from("noise"),
      guider: from("guider"),
      sampler: from("select"),
      sigmas: from("sigmas"),
      latent_image: from("empty"),
    }],
    noise: ["RandomNoise", { noise_seed: 5 }],
    guider: ["CFGGuider", { cfg: 4, model: from("model"), positive: from("positive"), negative: from("negative") }],
    select: ["KSamplerSelect", { sampler_name: "euler" }],
    sigmas: ["AlignYourStepsScheduler", { model_type: "SD1", steps: 9, denoise: 1 }],
  }, { spacing: "ays" });
});

Deno.test("prompts are followed through text nodes and conditioning", () => {
  assertLoads({
    positive: encoder(from("show")),
    show: ["ShowText|pysssss", { text: from("join"), text_0: "from the run before" }],
    join: ["Text Concatenate", { delimiter: ", ", text_b: from("wild"), text_a: from("replace") }],
    replace: ["StringReplace", { string: "a X", find: "X", replace: "sea" }],
    wild: ["ImpactWildcardProcessor", { wildcard_text: "__time__", populated_text: "dusk" }],
    negative: ["ConditioningZeroOut", { conditioning: from("positive") }],
  }, { prompt: "a sea, dusk", negativePrompt: "" });
  assertLoads(
    {
      positive: encoder(from("styler")),
      negative: encoder(from("styler", 1)),
      styler: ["SDXLPromptStyler", { text_positive: from("append"), text_negative: "fog", style: "sai-anime" }],
      append: ["StringFunction|pysssss", { action: "append", tidy_tags: "yes", text_a: "sea", text_b: "dusk" }],
    },
    { prompt: "sea, dusk" },
    'Nodes "SDXLPromptStyler"',
  );
  assertLoads({
    positive: ["ConditioningConcat", { conditioning_to: from("xl"), conditioning_from: from("negative") }],
    xl: ["CLIPTextEncodeSDXL", { text_g: "sea", text_l: "oil", width: 4096, height: 4096, clip: from("skip") }],
    skip: ["CLIPSetLastLayer", { stop_at_clip_layer: -2, clip: from("model", 1) }],
  }, { prompt: "sea, oil BREAK fog", clipSkip: "2" });
  assertLoads(
    {
      sampler: sampler({ positive: from("control"), negative: from("control", 1) }),
      control: ["ControlNetApplyAdvanced", { positive: from("positive"), negative: from("negative"), strength: 1 }],
    },
    {},
    'Nodes "ControlNetApplyAdvanced"',
  );
});

Deno.test("LoRAs are collected from loaders and stacks, without those that are off", () => {
  const model = from("model");
  const stacks = [
    ["Power Lora Loader (rgthree)", {
      model,
      lora_1: { on: true, lora: "x\\foam.safetensors", strength: 0.5 },
      lora_2: { on: false, lora: "off", strength: 1 },
    }],
    ["Lora Loader Stack (rgthree)", {
      model,
      lora_01: "foam.safetensors",
      strength_01: 0.5,
      lora_02: "None",
      strength_02: 1,
    }],
    ["Lora Loader (LoraManager)", {
      model,
      loras: {
        __value__: [{ name: "foam", strength: "0.50", active: true }, { name: "off", strength: 1, active: false }],
      },
    }],
    ["CR LoRA Stack", {
      switch_1: "Off",
      lora_name_1: "off",
      switch_2: "On",
      lora_name_2: "foam",
      model_weight_2: 0.5,
      clip_weight_2: 0.5,
    }],
    ["LoRA Stacker", {
      input_mode: "simple",
      lora_count: 1,
      lora_name_1: "foam",
      lora_wt_1: 0.5,
      model_str_1: 1,
      lora_name_2: "off",
      lora_wt_2: 1,
    }],
    ["easy loraStack", {
      toggle: true,
      mode: "simple",
      num_loras: 1,
      lora_1_name: "foam",
      lora_1_strength: 0.5,
      lora_1_model_strength: 1,
    }],
  ];
  for (const stack of stacks) {
    const apply = ["CR Apply LoRA Stack", { model, lora_stack: from("stack") }];
    const last = ["LoraLoaderModelOnly", {
      lora_name: "spray.safetensors",
      strength_model: 0.8000000000000002,
      model: from(stack[1].model ? "stack" : "apply"),
    }];
    assertLoads({ stack, apply, last, sampler: sampler({ model: from("last") }) }, {
      prompt: "sea <lora:foam:0.5> <lora:spray:te=0:unet=0.8>",
    });
  }
});

Deno.test("a loader that does everything is read, also through a pipe", () => {
  const loader = {
    ...{ ckpt_name: "harbour.safetensors", vae_name: "Baked VAE", clip_skip: -2, lora_name: "None", positive: "sea" },
    ...{ negative: "fog", empty_latent_width: 128, empty_latent_height: 64 },
  };
  const links = Object.fromEntries(Object.keys(LINKS).map((name, slot) => [name, from("model", slot)]));
  assertLoads({ model: ["Efficient Loader", loader], sampler: ["KSampler (Efficient)", { ...SAMPLING, ...links }] }, {
    clipSkip: "2",
  });
  assertLoads({
    model: ["easy fullLoader", loader],
    sampler: ["easy fullkSampler", { ...SAMPLING, pipe: from("model") }],
  }, { clipSkip: "2" });
});

Deno.test("the first sampler gives the settings, a second is highres, and the rest is named", () => {
  const second = (latent, more) => ({
    second: sampler({ seed: 6, steps: 4, denoise: 0.4, latent_image: from(latent), ...more }),
    decode: ["VAEDecode", { samples: from("second"), vae: from("vae") }],
    vae: ["VAELoader", { vae_name: "salt-vae.pt" }],
  });
  assertLoads({
    ...second("encode", { cfg: 2 }),
    first: ["VAEDecode", { samples: from("sampler") }],
    upscaler: ["UpscaleModelLoader", { model_name: "RealESRGAN_x4plus.pth" }],
    enlarge: ["ImageUpscaleWithModel", { image: from("first"), upscale_model: from("upscaler") }],
    shrink: ["ImageScaleBy", { image: from("enlarge"), scale_by: 0.5, upscale_method: "area" }],
    encode: ["VAEEncode", { pixels: from("shrink") }],
  }, {
    ...{ vae: "salt-vae", highres: "true", highresScale: "2", highresSteps: "4", highresStrength: "0.4" },
    highresMethod: "realesrgan-x4plus",
  }, 'Hires CFG scale "2"');
  assertLoads(second("sampler"), { vae: "salt-vae" }, 'Nodes "KSampler"');
  assert.match(
    leftOut(graph({ other: sampler({ seed: 6 }), too: ["SaveImage", { images: from("other") }] })),
    /^Other pictures/,
  );
  assert.match(leftOut(graph({ empty: ["EmptyLatentImage", { width: 128, height: 64, batch_size: 4 }] })), /one of 4/);
  assert.equal(graph({ sampler: sampler({ denoise: 0.6 }) }, "img2img").fields.strength, "0.6");
});

Deno.test("what a node computes is not guessed, and a loop ends", () => {
  const computed = graph({
    positive: encoder(from("llm")),
    llm: ["OllamaGenerate", { prompt: "Write a prompt about the sea" }],
    sampler: sampler({ steps: from("sum"), model: from("lora") }),
    sum: ["SimpleMath+", { value: "a*2", a: 4 }],
    lora: ["LoraLoader", { lora_name: "foam", strength_model: 1, strength_clip: 1, model: from("model") }],
  });
  assert.deepEqual(only(computed, "prompt", "negativePrompt", "steps", "seed"), [undefined, "fog", undefined, "5"]);
  assert.match(computed.notes.join("|"), /SimpleMath\+.*LoRAs "foam".*keeps its prompt.*OllamaGenerate/);
  for (const made of [["Text Shuffle", { text: "a,b", seed: 1 }], ["Text Load Line From File", { text: "a.txt" }]]) {
    assert.equal(graph({ positive: encoder(from("made")), made }).fields.prompt, undefined);
  }
  const looped = graph({
    negative: ["ConditioningCombine", { conditioning_1: from("negative"), conditioning_2: from("negative") }],
  });
  assert.deepEqual(only(looped, "prompt", "negativePrompt"), ["sea", undefined]);
  // Each of these reads the next twice.
  const doubling = Array.from(
    { length: 60 },
    (_, i) => [`t${i}`, ["StringConcatenate", { string_a: from(`t${i + 1}`), string_b: from(`t${i + 1}`) }]],
  );
  const doubled = graph({
    ...Object.fromEntries(doubling),
    t60: ["PrimitiveString", { value: "" }],
    positive: encoder(from("t0")),
  });
  assert.equal(doubled.fields.prompt, undefined);
});

Deno.test("the editor's workflow is read where a file has nothing else, without its bypassed nodes", () => {
  const node = (id, type, widgets_values, links = {}, mode = 0) => {
    const inputs = Object.entries(links).map(([name, link]) => ({ name, link, type: name.toUpperCase() }));
    return { id, type, widgets_values, inputs, mode };
  };
  const nodes = [
    node(1, "CheckpointLoaderSimple", ["harbour.safetensors"]),
    node(2, "LoraLoader", ["off.safetensors", 1, 1], { model: 1, clip: 1 }, 4),
    node(3, "CLIPTextEncode", ["sea"], { clip: 2 }),
    node(4, "CLIPTextEncode", ["fog"], { clip: 2 }),
    node(5, "EmptyLatentImage", [128, 64, 1]),
    node(6, "KSampler", [5, "fixed", 9, 4, "euler", "sgm_uniform", 1], {
      model: 2,
      positive: 3,
      negative: 4,
      latent_image: 5,
    }),
  ];
  const links = [1, 2, 3, 4, 5].map((id) => [id, id, 0]);
  assert.deepEqual(loaded({ Make: `workflow:${JSON.stringify({ nodes, links })}` }).fields, FIELDS);
});
