// A small graph for each optional kernel, to be run on a GPU and, spelled out, on the CPU. A kernel can give wrong
// numbers with no error, as WebGPU's attention does on some drivers.

import { type Document, RUNTIME_DOMAIN, TYPES, type Value, weightOf } from "../../onnx/document.ts";
import type { PlatformId } from "../../onnx/platforms.ts";
import { noiseFor, quickNoise, runOnce } from "../../onnx/run-once.ts";
import { factsAsDeclared } from "../../onnx/shapes/infer.ts";
import { SubgraphBuilder } from "../../onnx/subgraph.ts";
import { relativeError } from "../../onnx/tensors.ts";
import { unfused } from "../../onnx/unfuse/unfuse.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import type { Kernel } from "../rewrites/fusion.ts";
import { halved } from "../rewrites/half.ts";
import { providerFor } from "./providers.ts";

/** With no kernel, it tries the standard operators. */
export interface Trial {
  kernel?: Kernel;
  half: boolean;
}

export const nameOf = ({ kernel, half }: Trial): string =>
  [kernel?.op ?? "Standard operators", kernel?.sizes.join("/"), half ? "fp16" : "fp32"].filter(Boolean).join(" ");

/** As a share of the result's size. Rounding stays well under this, and a wrong kernel is off by a tenth or more. */
export const toleranceOf = ({ half }: Trial): number => half ? 2e-2 : 3e-3;

interface Bench extends SubgraphBuilder {
  input(...shape: number[]): string;
  noise(...shape: number[]): string;
  /** Along each side of the picture. */
  side: number;
}

/** Each gives the values that are to be compared. */
const GRAPHS: Record<Kernel["op"] | "standard", (bench: Bench, sizes: number[]) => string[]> = {
  MultiHeadAttention({ input, node, side }, [headWidth]) {
    const [queries, keys, values, ...text] = [side ** 2, side ** 2, side ** 2, 77, 77]
      .map((tokens) => input(2, tokens, 2 * headWidth));
    const attend = (operands: string[]): string =>
      node("MultiHeadAttention", [queries, ...operands], { num_heads: 2 }, RUNTIME_DOMAIN);
    return [attend([keys, values]), attend(text)];
  },
  GroupNorm({ input, noise, node, side }, [channels, groups]) {
    // A VAE's activations are so large that their squares overflow half precision.
    const large = node("Mul", [input(2, side, side >> 1, channels), node("Exp", [noise(channels)])]);
    const operands = [node("Mul", [large, node("Mul", [large, large])]), noise(channels), noise(channels)];
    const attributes = { groups, epsilon: { float: 1e-5 } };
    return [0, 1].map((activation) => node("GroupNorm", operands, { ...attributes, activation }, RUNTIME_DOMAIN));
  },
  BiasSplitGelu: ({ input, noise, node, side }, [width]) => [
    node("BiasSplitGelu", [input(2, side ** 2 >> 2, width), noise(width)], {}, RUNTIME_DOMAIN),
  ],
  NhwcConv({ input, noise, node, side }) {
    const convolve = (x: string, channels: number, taps: number, attributes = {}): string =>
      node("NhwcConv", [x, noise(64, taps, taps, channels), noise(64)], attributes, RUNTIME_DOMAIN);
    const [latent, wide] = [input(2, side, side + 2, 3), input(2, side, side + 2, 64)];
    return [
      convolve(latent, 3, 3, { pads: [1, 1, 1, 1] }),
      convolve(wide, 64, 3, { pads: [0, 0, 1, 1], strides: [2, 2] }),
      convolve(wide, 64, 1),
    ];
  },
  standard({ input, noise, node, list, side }) {
    const picture = node("Conv", [input(2, 64, side, side), noise(64, 64, 3, 3)], { pads: [1, 1, 1, 1] });
    const normal = node("InstanceNormalization", [node("Reshape", [picture, list(2, 64, -1)]), noise(64), noise(64)]);
    const tokens = node("Transpose", [node("Mul", [normal, node("Sigmoid", [normal])])], { perm: [0, 2, 1] });
    return [node("LayerNormalization", [node("MatMul", [tokens, noise(64, 64)]), noise(64), noise(64)])];
  },
};

/** Past 256 tokens, where CUDA changes its kernel for attention, and no multiple of any kernel's tile. */
const USUAL_SIDE = 18;

/** In float32, with one output. */
export function graphOf({ kernel }: Trial, side = USUAL_SIDE): Document {
  const [builder, inputs] = [new SubgraphBuilder("result"), [] as Value[]];
  let seed = 100;
  const bench: Bench = Object.assign(builder, {
    side,
    input: (...shape: number[]): string =>
      `input${inputs.push({ name: `input${inputs.length}`, type: TYPES.float32, shape }) - 1}`,
    noise: (...shape: number[]): string => builder.weight(weightOf(quickNoise(countOf(shape), seed++), shape)),
  });
  const results = GRAPHS[kernel?.op ?? "standard"](bench, kernel?.sizes ?? []);
  builder.node("Concat", results.map((name) => builder.node("Reshape", [name, builder.list(2, -1)])), { axis: 1 });
  return {
    ...builder.finish(),
    inputs,
    outputs: [{ name: "result", type: TYPES.float32 }],
    opsets: new Map([["", 17]]),
  };
}

/** A float32 graph as the trial gives it to the platform. */
export function inPrecision(graph: Document, { half }: Trial, platform: PlatformId): Document {
  return half ? halved(graph, factsAsDeclared(graph), providerFor(platform).wideOperands) : graph;
}

/** How far the platform's result is from the CPU's, as a share of that. Throws if the platform cannot run it. */
export async function errorOf(trial: Trial, platform: PlatformId): Promise<number> {
  const graph = graphOf(trial);
  const feeds = noiseFor(graph.inputs);
  return relativeError(
    await runOnce(inPrecision(graph, trial, platform), feeds, platform),
    await runOnce(unfused(graph), feeds),
  );
}
