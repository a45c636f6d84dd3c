// The editor's form of a graph, which some files have alone. It lists a node's values without their names.

import { type Json, listOf, objectOf, textOf } from "../json.ts";
import { LONGEST_CHAIN } from "./graph.ts";

const [MUTED, BYPASSED] = [2, 4];

/** The values of ComfyUI's own nodes, in order. */
const WIDGETS = new Map(Object.entries({
  AlignYourStepsScheduler: "model_type steps denoise",
  BasicScheduler: "scheduler steps denoise",
  CFGGuider: "cfg",
  ComfySwitchNode: "switch",
  CheckpointLoaderSimple: "ckpt_name",
  CLIPSetLastLayer: "stop_at_clip_layer",
  CLIPTextEncode: "text",
  CLIPTextEncodeFlux: "clip_l t5xxl guidance",
  CLIPTextEncodeSDXL: "width height crop_w crop_h target_width target_height text_g text_l",
  EmptyLatentImage: "width height batch_size",
  EmptySD3LatentImage: "width height batch_size",
  ImageScale: "upscale_method width height",
  ImageScaleBy: "upscale_method scale_by",
  KarrasScheduler: "steps",
  KSampler: "seed control_after_generate steps cfg sampler_name scheduler denoise",
  KSamplerAdvanced: "add_noise noise_seed control_after_generate steps cfg sampler_name scheduler",
  KSamplerSelect: "sampler_name",
  LatentUpscale: "upscale_method width height",
  LatentUpscaleBy: "upscale_method scale_by",
  LoraLoader: "lora_name strength_model strength_clip",
  LoraLoaderModelOnly: "lora_name strength_model",
  PrimitiveBoolean: "value",
  PrimitiveFloat: "value",
  PrimitiveInt: "value",
  PrimitiveNode: "value",
  PrimitiveString: "value",
  PrimitiveStringMultiline: "value",
  RandomNoise: "noise_seed",
  SamplerCustom: "add_noise noise_seed control_after_generate cfg",
  SDTurboScheduler: "steps denoise",
  StringConcatenate: "string_a string_b delimiter",
  UNETLoader: "unet_name",
  UpscaleModelLoader: "model_name",
  VAELoader: "vae_name",
}));

/** The graph as it would be run, as far as the names of the values are known. */
export function graphOfWorkflow(workflow: Json): Json {
  const nodes = new Map(listOf(workflow.nodes).map(objectOf).map((node) => [textOf(node.id), node]));
  const links = new Map(
    listOf(workflow.links).map(listOf).map(([id, from, slot]) => [id, [textOf(from), slot] as const]),
  );

  /** A bypassed node hands on its input of the same type. */
  function sourceOf({ link, type }: Json, hops = 0): unknown {
    const source = links.get(link);
    const node = nodes.get(source?.[0]);
    if (!node || node.mode === MUTED || hops > LONGEST_CHAIN) return;
    if (node.mode !== BYPASSED) return source;
    const alike = listOf(node.inputs).map(objectOf).filter((input) => input.type === type);
    return sourceOf(alike[alike.length > 1 ? Number(source?.[1]) : 0] ?? {}, hops + 1);
  }

  function inputsOf(node: Json): Json {
    const names = WIDGETS.get(textOf(node.type) ?? "")?.split(" ") ?? [];
    const values = listOf(node.widgets_values).slice(0, names.length).map((value, i) => [names[i], value]);
    const linked = listOf(node.inputs).map(objectOf).map((input) => [textOf(input.name), sourceOf(input)]);
    return Object.fromEntries([...values, ...linked.filter(([, source]) => source)]);
  }

  const running = [...nodes].filter(([, { mode }]) => mode !== MUTED && mode !== BYPASSED);
  return Object.fromEntries(running.map(([id, node]) => [id, { class_type: node.type, inputs: inputsOf(node) }]));
}
