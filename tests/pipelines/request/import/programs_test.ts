import assert from "node:assert/strict";
import * as fc from "fast-check";
import { infotext } from "../../../../pipelines/image/infotext.ts";
import { importedFields } from "../../../../pipelines/request/import/fields.ts";
import { settingsInFile } from "../../../../pipelines/request/import/file.ts";
import { findNamed } from "../../../../pipelines/request/import/names.ts";
import { promptOfNovelAi } from "../../../../pipelines/request/import/novelai.ts";
import { inheritedCaption, readSettings } from "../../../../pipelines/request/import/read.ts";
import { readTexts } from "../../../../pipelines/request/import/texts.ts";
import { leftOut, LISTING, loaded, only, settingsFile } from "../../../support/imports.ts";

const SHARED = {
  ...{ prompt: "sea, 海", negativePrompt: "fog", steps: "9", scheduler: "dpm-2m-sde", spacing: "karras", cfg: "4" },
  ...{ seed: "123456789012345", width: "128", height: "64", model: "harbour" },
};
const VARIED = { variationSeed: "3", variationStrength: "0.2" };
const WITH_LORA = { prompt: "sea, 海 <lora:foam:0.5>", rng: "torch" };
/** Files, what they say besides, and what is left out. */
const PROGRAMS = [
  ["automatic1111.jpg automatic1111.webp automatic1111.avif", { rng: "philox", clipSkip: "2" }],
  ["forge.png forge-stealth.png", { rng: "torch", vae: "salt-vae", ...VARIED }],
  ["sdnext.jpg", { rng: "philox", ...VARIED }],
  ["civitai.jpg", { rng: "philox" }, 'Civitai resources "lora Foam v1"'],
  ["comfyui.png comfyui.webp", WITH_LORA],
  ["invokeai.png", { ...WITH_LORA, clipSkip: "2" }, 'seamless_x "true"'],
  ["fooocus.jpg", { ...WITH_LORA, clipSkip: "2" }, `styles "['Fooocus V2']"`],
  ["fooocus-text.png", WITH_LORA, 'Styles "cinematic still of sea"'],
  ["swarmui.png swarmui.jpg", { ...WITH_LORA, clipSkip: "2" }],
  ["novelai.png novelai-stealth.png novelai-stealth.webp", {}, 'sm "true"'],
].flatMap(([names, ...expected]) => names.split(" ").map((name) => [name, ...expected]));
const LINE = "Steps: 9, Sampler: Euler, Seed: 5";

Deno.test("each program's file loads its settings, and so do its png-info text and a copy of it", async () => {
  for (const [name, more, unused] of PROGRAMS) {
    const { infotext: found, text } = await readSettings(settingsFile(name));
    const result = importedFields(found, LISTING, "txt2img");
    assert.deepEqual([result.fields, leftOut(result)], [{ ...SHARED, ...more }, unused], name);
    assert.deepEqual(loaded({ parameters: text }), result, name);
    const { prompt, negativePrompt, settings } = await inheritedCaption(settingsFile(name));
    const copy = infotext(prompt, negativePrompt, { ...settings, Version: "Easel 0.1.0" });
    assert.deepEqual(loaded({ parameters: copy }), result, name);
  }
});

Deno.test("no damage to a file, and no value in its JSON, makes reading throw", async () => {
  const files = PROGRAMS.map(([name]) => settingsFile(name));
  const damage = fc.asyncProperty(fc.constantFrom(...files), fc.nat(), fc.nat(255), fc.boolean(), async (...given) => {
    const [file, at, byte, cuts] = given;
    const found = await settingsInFile(cuts ? file.subarray(0, at % file.length) : file.with(at % file.length, byte));
    assert.equal(
      typeof (typeof found === "string" ? found : importedFields(found, LISTING, "txt2img").notes[0] ?? ""),
      "string",
    );
  });
  await fc.assert(damage, { seed: 5, numRuns: 400 });

  const texts = files.flatMap((file) => [...readTexts(file)]).filter(([, text]) => text.startsWith("{"));
  const odd = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom({ toString: 1 }, [{ toString: 1 }, 0], ["6", 0]));
  const change = fc.property(fc.constantFrom(...texts), fc.nat(50), odd, ([keyword, text], at, value) => {
    const json = JSON.parse(text.replaceAll("NaN", "0"), (_, own) => at-- === 0 ? value : own);
    assert.ok(Object.values(loaded({ [keyword]: json })?.fields ?? {}).every((field) => typeof field === "string"));
  });
  fc.assert(change, { seed: 5, numRuns: 2000 });
});

Deno.test("keys are read in any case and spelling, and the usual spelling wins", () => {
  const text =
    "sea\nnegative prompt: fog\nSTEPS: 9, sampler_name: euler, cfgScale: 4, seed: 5, size: 128 × 64, CLIP skip: 2";
  assert.deepEqual(
    only(loaded({ Parameters: text }), "negativePrompt", "steps", "scheduler", "cfg", "width", "clipSkip", "rng"),
    ["fog", "9", "euler", "4", "128", "2", "torch"],
  );
  const twice = loaded({ parameters: `sea\n${LINE}, Model: harbour, ControlNet 0: module: canny, model: edges` });
  assert.deepEqual([twice.fields.model, leftOut(twice)], ["harbour", 'ControlNet 0 "module: canny", model "edges"']);
});

Deno.test("a model is found with a folder, an extension or a hash, and never by a guess between two", () => {
  const files = ["v1.5", "Sea-Mix_v2", "sd15/ink", "xl/ink", "a_b", "a-b"].map((id) => ({ id }));
  const names = {
    "v1.5": "v1.5",
    "C:\\models\\SD\\v1.5.safetensors": "v1.5",
    "anime/sea-mix_v2.ckpt [0123456789]": "Sea-Mix_v2",
    "Sea Mix v2": "Sea-Mix_v2",
    "XL\\ink.safetensors": "xl/ink",
    "sd15_ink": "sd15/ink",
    "ink": undefined,
    "a b": undefined,
    "Sea-Mix": undefined,
    "": undefined,
  };
  for (const [name, id] of Object.entries(names)) assert.equal(findNamed(files, name)?.id, id, name);
});

Deno.test("what is not understood is named, and is no prompt", async () => {
  const texts = [
    '{"made": "by hand", "with": "care", "on": "paper"}',
    '{"3": {"inputs": {"seed": 5, "steps": 9, "cf',
    "Shot on film",
  ];
  for (const text of texts) {
    assert.equal(loaded({ parameters: text, UserComment: text, prompt: text }), undefined, text);
  }
  for (
    const text of [
      "Postprocess upscale by: 2, Postprocess upscaler: Lanczos",
      "Mode: blend, Version: Easel 0.1.0",
      LINE,
    ]
  ) {
    assert.deepEqual(only(loaded({ parameters: text }), "prompt", "negativePrompt"), [undefined, undefined], text);
  }
  const odd = loaded({ parameters: "sea\nSteps: 900, Sampler: Warp, Schedule type: Zigzag, Model hash: 0123456789" });
  assert.deepEqual(odd.fields, { prompt: "sea", negativePrompt: "" });
  assert.equal(leftOut(odd), 'Steps "900", Sampler "Warp", Schedule type "Zigzag", Model hash "0123456789"');
  const near = loaded({ parameters: "sea\nSteps: 9, Sampler: DPM++ 2M SDE Heun Karras, CFG scale: 4" });
  assert.deepEqual(only(near, "scheduler", "spacing"), ["dpm-2m-sde", "karras"]);
  assert.match(near.notes[0], /no "DPM\+\+ 2M SDE Heun Karras", so DPM\+\+ 2M SDE stands in/);
  const legacy = Uint8Array.from(`caf\xe9\n${LINE}`, (letter) => letter.charCodeAt(0));
  assert.match(await settingsInFile(legacy), /legacy code page/);
  const saved = (text) => settingsInFile(new TextEncoder().encode(text));
  assert.match(await saved(texts[1]), /JSON is cut off/);
  assert.equal((await saved(`\`\`\`text\nsea\n${LINE}\n\`\`\`\n`)).prompt, "sea");
});

Deno.test("a seed chooses its program's noise, and one too large for Easel keeps the bits that torch reads", () => {
  const rngs = {
    "Version: Easel 0.1.0": undefined,
    "RNG: NV, Version: Easel 0.1.0": "philox",
    "RNG: CPU": "torch",
    "Version: ComfyUI": "torch",
    "Version: v1.10.1": "philox",
  };
  for (const [more, rng] of Object.entries(rngs)) {
    assert.equal(loaded({ parameters: `sea\n${LINE}, ${more}` }).fields.rng, rng, more);
  }
  const swarm = (seed) => loaded({ parameters: `{"sui_image_params": {"prompt": "sea", "seed": ${seed}}}` });
  assert.equal(swarm("9007199254740991").fields.seed, "9007199254740991");
  assert.equal(swarm("9007199254740993").fields.seed, "1");
  assert.match(swarm("18446744073709551615").notes[0], /18446744073709551615 was shortened to 4294967295/);
  const philox = loaded({ parameters: "sea\nSteps: 9, Sampler: Euler, Seed: 9007199254740993" });
  assert.deepEqual([philox.fields.seed, leftOut(philox)], [undefined, 'Seed "9007199254740993"']);
});

Deno.test("each program's highres pass is read", () => {
  const texts = [
    `sea\n${LINE}, Size: 256x128, Denoising strength: 0.4, First pass size: 128x64`,
    `sea\n${LINE}, Size: 128x64, App: SD.Next, Refine: True, Hires scale: 2, Hires strength: 0.4, Hires size: 256x128`,
    {
      sui_image_params: {
        prompt: "sea",
        width: 128,
        height: 64,
        refinerupscale: 2,
        refinercontrolpercentage: 0.4,
        refinerupscalemethod: "model-RealESRGAN_x4plus.pth",
      },
    },
  ];
  for (const parameters of texts) {
    const result = loaded({ parameters });
    assert.deepEqual([...only(result, "width", "highresScale", "highresStrength"), leftOut(result)], [
      "128",
      "2",
      "0.4",
      undefined,
    ]);
  }
});

Deno.test("older InvokeAI, the forks of Fooocus, NovelAI's WebP and Civitai's upscales are read", () => {
  const image = { prompt: [{ prompt: "sea [fog]", weight: 1 }], steps: 9, cfg_scale: 4, seed: 5, sampler: "k_lms" };
  const pictures = [
    { "sd-metadata": { model_weights: "harbour", image } },
    { Dream: '"sea [fog]" -s 9 -S 5 -W 128 -H 64 -C 4 -A k_lms' },
    {
      parameters: {
        Prompt: "sea",
        Negative: "fog",
        steps: 9,
        cfg: 4,
        seed: 5,
        sampler_name: "lms",
        software: "RuinedFooocus",
      },
    },
    {
      UserComment: {
        Comment: JSON.stringify({ prompt: "sea", uc: "fog", steps: 9, scale: 4, seed: 5, sampler: "k_lms" }),
      },
    },
    {
      UserComment: {
        1: { class_type: "LoadImage", inputs: {} },
        extraMetadata: JSON.stringify({
          prompt: "sea",
          negativePrompt: "fog",
          steps: 9,
          cfgScale: 4,
          seed: 5,
          sampler: "lms",
        }),
      },
    },
  ];
  for (const texts of pictures) {
    assert.deepEqual(only(loaded(texts), "prompt", "negativePrompt", "steps", "cfg", "seed", "scheduler"), [
      "sea",
      "fog",
      "9",
      "4",
      "5",
      "lms-discrete",
    ]);
  }
});

Deno.test("NovelAI's emphasis becomes weights", () => {
  const prompts = {
    "{sea}, {{tall {mast}}}, [fog]": "(sea:1.05), (tall:1.1025) (mast:1.1576), (fog:0.9524)",
    "1.5::rain, night ::, -1::hat::, {dusk:: calm": "(rain, night:1.5) , (hat:-1), (dusk:1.05) calm",
    "ship (wooden), 16:9": "ship \\(wooden\\), 16:9",
  };
  for (const [given, expected] of Object.entries(prompts)) assert.equal(promptOfNovelAi(given), expected);
});
