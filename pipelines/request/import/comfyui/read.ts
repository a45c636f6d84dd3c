// ComfyUI writes its whole graph. The settings are found by following it from the sampler that began the picture.

import type { Infotext } from "../../../image/infotext.ts";
import type { Json } from "../json.ts";
import { setIfGiven, type Settings, UNREAD } from "../keys.ts";
import { type ListedLora, withLoras } from "../loras.ts";
import { Graph, LONGEST_CHAIN, type Node } from "./graph.ts";
import { lorasOf } from "./loras.ts";
import { passesOf, PICTURE, readHighres, startingSize } from "./passes.ts";
import { PromptReader, type Side, Unreadable } from "./prompts.ts";

/** A sampler's inputs, by the key that each becomes. */
const SAMPLING = {
  "Steps": ["steps", "steps_total"],
  "Sampler": ["sampler_name"],
  "Schedule type": ["scheduler"],
  "CFG scale": ["cfg", "cfg_conds"],
  "Seed": ["seed", "noise_seed"],
};
/** SamplerCustom takes its schedule from a node. */
const SCHEDULE_NODE = /^(Karras|Exponential|AlignYourSteps|Beta)(Sampling)?Scheduler$/;
const MODEL = /^(model|(\w+_)?lora_stack|prev_lora)$/;
/** Easel does the same without being told. */
const PLUMBING =
  /^(VAE(De|En)code(Tiled)?|LoadImage|\w*CLIPLoader|Checkpoint\w*|UpscaleModelLoader)$|^Primitive|preview|save/i;

function readSampling(graph: Graph, sampler: Node, settings: Settings): void {
  for (const [key, names] of Object.entries(SAMPLING)) setIfGiven(settings, key, graph.value(sampler, ...names));
  const schedule = graph.source(sampler.inputs.sigmas)?.type;
  if (!settings.has("Schedule type")) {
    setIfGiven(settings, "Schedule type", schedule?.match(SCHEDULE_NODE)?.[1] ?? schedule);
  }
  const guider = graph.source(sampler.inputs.guider);
  if (guider?.type === "BasicGuider") settings.set("CFG scale", "1");
  const denoise = graph.value(sampler, "denoise");
  if (Number(denoise) < 1) setIfGiven(settings, "Denoising strength", denoise);
}

function readPrompt(graph: Graph, sampler: Node, side: Side, settings: Settings): string {
  const link = side === "positive" ? graph.input(sampler, side, "conditioning", "cond1") : graph.input(sampler, side);
  if (link === undefined && side === "negative") return "";
  const reader = new PromptReader(graph, side);
  try {
    return reader.read(link).trim();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    settings.set(side === "positive" ? UNREAD.prompt : UNREAD.negativePrompt, `from ${error.message}`);
    return "";
  } finally {
    const skipping = graph.upstream(reader.encoders, /^clip$/).find(({ inputs }) => "stop_at_clip_layer" in inputs);
    setIfGiven(settings, "Clip skip", graph.value(skipping, "stop_at_clip_layer")?.replace("-", ""));
  }
}

/** Gives the LoRAs in the order in which they were applied. */
function readModel(graph: Graph, sampler: Node, settings: Settings): ListedLora[] {
  const start = graph.source(graph.input(sampler, "model")) ?? sampler;
  const chain = graph.upstream([start], new RegExp(`${MODEL.source}|pipe$|^base_ctx$`)).slice(0, LONGEST_CHAIN);
  const loader = chain.find(({ inputs }) => "ckpt_name" in inputs || "unet_name" in inputs);
  setIfGiven(settings, "Model", graph.value(loader, "ckpt_name", "unet_name"));
  // The loaders of custom nodes do everything in one.
  if (!settings.has("Clip skip")) setIfGiven(settings, "Clip skip", graph.value(loader, "clip_skip")?.replace("-", ""));
  const vae = graph.value(loader, "vae_name");
  if (!/^baked/i.test(vae ?? "")) setIfGiven(settings, "VAE", vae);
  for (const node of chain) if (/lora ?(loader|stack)|lora_?stack/i.test(node.type)) graph.understood.add(node);
  return chain.toReversed().flatMap((node) => lorasOf(graph, node));
}

/** Easel refines with the first pass's prompt, model and sampler, so others are named. */
function readSecondPass(graph: Graph, second: Node, prompt: string, settings: Settings): void {
  const own: Settings = new Map();
  readSampling(graph, second, own);
  readModel(graph, second, own);
  const words = readPrompt(graph, second, "positive", own);
  if (words !== prompt) setIfGiven(settings, "Hires prompt", words);
  readPrompt(graph, second, "negative", own);
  for (const key of ["Sampler", "Schedule type", "CFG scale", "Model"]) {
    if (own.get(key) !== settings.get(key)) setIfGiven(settings, `Hires ${key}`, own.get(key));
  }
}

/** Undefined for a graph without a sampler. */
export function readComfyUi(json: Json): Infotext | undefined {
  const graph = new Graph(json);
  const passes = passesOf(graph);
  if (!passes) return;
  const { output, samplers, samplers: [sampler], others } = passes;
  const settings: Settings = new Map();
  readSampling(graph, sampler, settings);
  const size = startingSize(graph, sampler);
  if (size) settings.set("Size", `${size.width}x${size.height}`);
  const [prompt, negativePrompt] = (["positive", "negative"] as const).map((it) =>
    readPrompt(graph, sampler, it, settings)
  );
  const loras = readModel(graph, sampler, settings);
  const decoder = graph.upstream([output], PICTURE).find(({ type }) => type.startsWith("VAEDecode"));
  const vae = graph.source(decoder?.inputs.vae);
  if (vae?.type === "VAELoader") setIfGiven(settings, "VAE", graph.value(vae, "vae_name"));
  if (samplers.length > 1) readHighres(graph, samplers, size, settings);
  if (settings.has("Hires upscale")) readSecondPass(graph, samplers[1], prompt, settings);

  // One seed makes a whole batch, and only its first picture gets the noise that it would get alone.
  const batch = graph.value(graph.source(graph.input(sampler, "latent_image")), "batch_size");
  if (Number(batch) > 1) settings.set("Place in batch", `one of ${batch}; the seed gives the first`);
  if (others.length > 0) settings.set("Other pictures of the graph", others.map(({ type }) => type).join(", "));
  const unread = graph.upstream([output]).filter((node) => !graph.understood.has(node) && !PLUMBING.test(node.type));
  setIfGiven(settings, "Nodes", [...new Set(unread.map(({ type }) => type))].join(", "));
  return withLoras({ prompt, negativePrompt, settings: settings.set("RNG", "CPU").set("Tool", "ComfyUI") }, loras);
}
