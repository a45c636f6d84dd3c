// Which samplers made the picture, and how large it was at each.

import type { Size } from "../../../image/geometry.ts";
import { setIfGiven, type Settings } from "../keys.ts";
import type { Graph, Node } from "./graph.ts";

/** The inputs by which a picture, or its latent, comes into a node. */
export const PICTURE = /^(latent(_image|s)?|samples\w*|images?\d?|pixels|destination|(\w+_)?pipe|context)$/;
const ENLARGES = /^(Latent|Image)(Upscale|Scale)(By|WithModel)?$/;

function isSampler({ type, inputs }: Node): boolean {
  const has = (...names: string[]): boolean => names.some((name) => name in inputs);
  return has("steps", "sigmas") && has("positive", "guider", "pipe", "basic_pipe", "context", "sdxl_tuple") &&
    !/loader|scheduler|save|pipe(in|edit)|^context|to ?\w*pipe/i.test(type);
}

export interface Passes {
  /** The node that saved the picture, or else the last sampler. */
  output: Node;
  /** The first is the one that began the picture. */
  samplers: Node[];
  /** The samplers that begin other pictures of the same graph. */
  others: Node[];
}

/** Every picture of a run carries the whole graph. The one that went through the most samplers is taken to be meant. */
export function passesOf(graph: Graph): Passes | undefined {
  const nodes = [...graph.nodes.values()];
  const chains = (outputs: Node[]): Omit<Passes, "others">[] =>
    outputs.slice(0, 50).map((output) => ({
      output,
      samplers: graph.upstream([output], PICTURE).filter(isSampler).reverse(),
    }))
      .filter(({ samplers }) => samplers.length > 0);
  const saved = chains(nodes.filter(({ type }) => /save/i.test(type)));
  const all = saved.length > 0 ? saved : chains(nodes.filter(isSampler));
  const [longest] = all.toSorted((a, b) => b.samplers.length - a.samplers.length);
  const others = new Set(all.map(({ samplers }) => samplers[0]).filter((node) => !longest.samplers.includes(node)));
  return longest && { ...longest, others: [...others] };
}

/** Nodes with a list of sizes have entries such as "1216 x 832 (landscape)", and then disregard their width and height. */
function listedSize(graph: Graph, node: Node | undefined): Size | undefined {
  const entry = graph.value(node, "dimensions", "resolution", "aspect_ratio");
  const sides = entry?.match(/(\d{3,4}) ?[x×] ?(\d{3,4})/)?.slice(1).map(Number);
  const [width, height] = (node?.inputs.swap_dimensions === "On" ? sides?.toReversed() : sides) ?? [];
  return sides && { width, height };
}

function sizeAt(graph: Graph, node: Node): Size | undefined {
  const [width, height] = ["width", "height"].map((side) => Number(graph.value(node, side, `empty_latent_${side}`)));
  const listed = listedSize(graph, node) ?? listedSize(graph, graph.source(node.inputs.width));
  return listed ?? (width > 0 && height > 0 ? { width, height } : undefined);
}

/** Of the empty latent that the sampler began with. */
export function startingSize(graph: Graph, sampler: Node): Size | undefined {
  const sources = graph.upstream([sampler], /^(latent(_image)?|(\w+_)?pipe|context)$/);
  const empty = sources.find(({ type, inputs }) =>
    /empty|aspect|resolution/i.test(type) || "empty_latent_width" in inputs
  );
  if (!empty) return;
  graph.understood.add(empty);
  return sizeAt(graph, empty);
}

/** A second sampler is a highres pass if the first one's picture was enlarged for it, by a factor that is known. */
export function readHighres(graph: Graph, [first, second]: Node[], size: Size | undefined, settings: Settings): void {
  const before = new Set(graph.upstream([first], PICTURE));
  const stages = graph.upstream([second], PICTURE).filter((node) => !before.has(node) && ENLARGES.test(node.type));
  let [scale, upscaler] = [1, ""];
  for (const stage of stages.toReversed()) {
    const model = graph.value(graph.source(stage.inputs.upscale_model), "model_name");
    // Only its name tells a model's factor, as in "4x-UltraSharp" and "RealESRGAN_x4plus".
    if (model) scale *= Number(model.match(/(?<![\da-z])\d(?=x)|(?<=x)\d/i)?.[0]);
    else if ("scale_by" in stage.inputs) scale *= Number(graph.value(stage, "scale_by"));
    else scale = Number(graph.value(stage, "width")) / (size?.width ?? NaN);
    upscaler ||= model ?? (stage.type.startsWith("Latent") ? "Latent" : graph.value(stage, "upscale_method") ?? "");
  }
  if (!(scale > 1) || !("denoise" in second.inputs)) return;
  for (const stage of stages) graph.understood.add(stage);
  settings.set("Hires upscale", String(Number(scale.toFixed(4))));
  setIfGiven(settings, "Hires upscaler", upscaler);
  setIfGiven(settings, "Hires steps", graph.value(second, "steps"));
  setIfGiven(settings, "Denoising strength", graph.value(second, "denoise"));
}
