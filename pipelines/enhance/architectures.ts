// Real-ESRGAN's two networks (Wang et al., 2021), with their width, depth and scale read from the weights.

import { EaselError } from "../../lib/errors.ts";
import type { GraphPlan } from "../onnx/build.ts";
import type { Weights } from "../weights/stored-tensor.ts";
import { Layers, otherArchitecture, type Value } from "./layers.ts";

export interface Network {
  architecture: "RRDBNet" | "SRVGGNetCompact";
  scale: number;
  /** The sides of its input must be multiples of this. */
  multiple: number;
  /** How many source pixels away an input can change the output. */
  reach: number;
  plan: () => GraphPlan;
}

const RESIDUAL_SHARE = 0.2;

function compact(layers: Layers): Network {
  let [x, index] = [layers.input, 0];
  for (; layers.has(`body.${index + 2}`); index += 2) {
    x = layers.prelu(`body.${index + 1}`, layers.conv(`body.${index}`, x));
  }
  x = layers.conv(`body.${index}`, x);
  const scale = Math.sqrt(x.channels / 3);
  if (!Number.isInteger(scale)) throw otherArchitecture(`its last layer has ${x.channels} channels`);
  const plan = layers.finish(layers.add(layers.pixelShuffle(x, scale), layers.nearest(layers.input, scale)));
  return { architecture: "SRVGGNetCompact", scale, multiple: 1, reach: index / 2 + 1, plan };
}

function denseBlock(layers: Layers, block: string, x: Value): Value {
  const parts = [x];
  for (let i = 1; i < 5; i++) parts.push(layers.leaky(layers.conv(`${block}.conv${i}`, layers.concat(parts))));
  return layers.add(layers.times(layers.conv(`${block}.conv5`, layers.concat(parts)), RESIDUAL_SHARE), x);
}

/** PyTorch's pixel unshuffle orders channels by colour, then place. ONNX's SpaceToDepth does the reverse. */
function forSpaceToDepth(weight: Float32Array, places: number): Float32Array {
  return weight.map((_, i) => {
    const channel = Math.floor(i / 9) % (3 * places);
    return weight[i + 9 * (channel % 3 * places + Math.floor(channel / 3) - channel)];
  });
}

function rrdb(layers: Layers): Network {
  // The ×2 and ×1 models fold pixels into channels first, and then enlarge four times like the rest.
  const multiple = { 12: 2, 48: 4 }[layers.shapeOf("conv_first.weight")[1]] ?? 1;
  const folded = layers.spaceToDepth(layers.input, multiple);
  const first = layers.conv("conv_first", folded, (weight) => forSpaceToDepth(weight, multiple ** 2));
  let x = first;
  for (let i = 0; layers.has(`body.${i}.rdb1.conv1`); i++) {
    const inner = [1, 2, 3].reduce((value, j) => denseBlock(layers, `body.${i}.rdb${j}`, value), x);
    x = layers.add(layers.times(inner, RESIDUAL_SHARE), x);
  }
  x = layers.add(layers.conv("conv_body", x), first);
  let doublings = 0;
  while (layers.has(`conv_up${doublings + 1}`)) {
    x = layers.leaky(layers.conv(`conv_up${++doublings}`, layers.nearest(x, 2)));
  }
  const scale = 2 ** doublings / multiple;
  if (scale < 1) throw otherArchitecture("it shrinks pictures");
  const plan = layers.finish(layers.conv("conv_last", layers.leaky(layers.conv("conv_hr", x))));
  return { architecture: "RRDBNet", scale, multiple, reach: Infinity, plan };
}

/** The first ESRGAN numbered its layers, and BSRGAN has names of its own. */
function withCurrentNames(stored: Weights): Weights {
  const entries = [...stored].map(([name, tensor]) => [name.replace(/^module\./, ""), tensor] as const);
  const last = Math.max(0, ...entries.map(([name]) => Number(name.match(/^model\.(\d+)\./)?.[1] ?? 0)));
  const numbered = (index: number): string =>
    ({ [last - 2]: "conv_hr", [last]: "conv_last", 0: "conv_first" })[index] ?? `conv_up${index / 3}`;
  const renamed = (name: string): string =>
    name.replace(/^(?:model\.1\.sub|RRDB_trunk)\.(\d+)\.RDB(\d)\.(conv\d)\.(?:0\.)?/, "body.$1.rdb$2.$3.")
      .replace(/^(?:model\.1\.sub\.\d+|trunk_conv)(?=\.(weight|bias))/, "conv_body")
      .replace(/^model\.(\d+)(?=\.(weight|bias))/, (_, index) => numbered(Number(index)))
      .replace(/^upconv/, "conv_up").replace(/^HRconv/, "conv_hr");
  return new Map(entries.map(([name, tensor]) => [renamed(name), tensor]));
}

/** The first layers of ESRGAN, SwinIR, SPAN, PLKSR, OmniSR, waifu2x and their relatives, and the two face models. */
const ENHANCER =
  /^(module\.|params\w*\.)?(conv_first|body\.0|model\.0(?=\.weight)|model\.1\.sub|conv_1|feats\.0|residual_layer|unet1|upsampl\w+|stylegan_decoder|quantize\.embedding)\./;

/** Whether the weights look like an upscaler's or a face model's, of any architecture. */
export function isEnhancer(weights: Weights): boolean {
  // Networks for sound use the same names, with kernels of one dimension.
  const isVisual = weights.values().every(({ shape }) => shape.length !== 3) ||
    weights.values().some(({ shape }) => shape.length === 4);
  return isVisual && weights.keys().some((name) => ENHANCER.test(name));
}

/** Throws the reason when the weights are of neither architecture. */
export function recognise(stored: Weights): Network {
  const layers = new Layers(withCurrentNames(stored));
  if (layers.has("conv_first") && layers.has("body.0.rdb1.conv1")) return rrdb(layers);
  if (layers.has("body.0") && layers.has("body.2")) return compact(layers);
  if (stored.keys().some((name) => /^(stylegan_decoder|quantize\.embedding)\./.test(name))) {
    throw new EaselError("It is GFPGAN or CodeFormer as PyTorch weights: download its ONNX version on the Models page");
  }
  throw otherArchitecture(stored.size ? `its weights begin with ${stored.keys().next().value}` : "it has no weights");
}

/** Each weight is `share` of the first and the rest of the second: network interpolation (Wang et al., 2019). */
export function interpolated(first: Weights, second: Weights, share: number): Weights {
  return new Map([...first].map(([name, tensor]) => {
    const read = (): Float32Array => {
      const other = second.get(name)?.read();
      if (!other) throw new EaselError("Its twin has changed, and no longer has the same layers: download both again");
      return tensor.read().map((value, i) => share * value + (1 - share) * other[i]);
    };
    return [name, { ...tensor, read }];
  }));
}
