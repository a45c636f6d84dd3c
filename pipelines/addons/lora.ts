// Applies LoRAs as a branch beside each layer. The layer's own weights stay as they are, so one prepared model serves
// every LoRA, and a job without one is unaffected.

import { basename, dirname } from "node:path";
import { z } from "zod";
import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import type { Model } from "../families/model.ts";
import { layersOf } from "../families/sd/networks/find-layers.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { type Attribute, type Document, type Node, producers, TYPES, type Weight, weightOf } from "../onnx/document.ts";
import { SubgraphBuilder } from "../onnx/subgraph.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "../onnx/unfuse/layout.ts";
import { inType, lazyWeight, transposed } from "../onnx/weights.ts";
import { readWeightsFile } from "../weights/read.ts";
import { countOf } from "../weights/stored-tensor.ts";
import { targetIn } from "./fit.ts";
import { readUpdates, type Update } from "./lora-file.ts";
import type { AdjustableLora } from "./strengths.ts";

/** Where a layer lies in a graph. The rewrites for speed say where they move it. */
export interface Socket {
  input: string;
  output: string;
  type: number;
  convolution?: Record<string, Attribute>;
  /** Of a convolution's input and output. */
  channelsLast?: boolean;
  /** The convolution's input is the picture before its pixels are repeated 2 × 2 times. */
  doubles?: boolean;
  /** The value with the second half of the layer's outputs, where `output` has only the first. */
  gate?: string;
  /** The number of parts that its tokens are in. */
  bands?: number;
}

export const bandOf = (value: string, index: number): string => `${value}.band${index}`;

interface Change extends Update {
  /** The name of a scalar that also multiplies it. */
  scalar?: string;
}

/** The changes to one network, by module. */
export type Changes = Map<string, Change[]>;

const PEFT_WEIGHTS = /^adapter_model\./;
const settingsSchema = z.record(z.string(), z.unknown());

async function peftSettings(path: string, metadata: Record<string, string>): Promise<Record<string, unknown>> {
  if (PEFT_WEIGHTS.test(basename(path))) {
    return await (await ModelFolder.open(dirname(path), 1)).json("adapter_config.json", settingsSchema) ?? {};
  }
  try {
    return settingsSchema.parse(JSON.parse(metadata.lora_adapter_metadata ?? "{}"));
  } catch {
    throw new EaselError(`The settings inside ${quote(basename(path))} are damaged: download it again`);
  }
}

/** By network. */
export async function readChanges(loras: AdjustableLora[], model: Model): Promise<Map<string, Changes>> {
  const networks = new Map<string, Changes>();
  for (const { path, strengths, scalars } of loras) {
    const { weights, metadata } = await readWeightsFile(path);
    for (const [target, { factors, scale }] of readUpdates(weights, await peftSettings(path, metadata))) {
      const [network, module] = targetIn(model, target).split(":");
      const changes = networks.get(network) ?? new Map<string, Change[]>();
      const which = network === "unet" ? 1 : 0;
      const update = { factors, scale: () => scale() * strengths[which], scalar: scalars?.[which] };
      networks.set(network, changes.set(module, [...changes.get(module) ?? [], update]));
    }
  }
  return networks;
}

export function socketsOf(document: Document): Record<string, Socket> {
  const [{ nodes, weights }, producer] = [document, producers(document)];
  const layers = [...layersOf(nodes, (name) => weights.get(name)?.shape)];
  return Object.fromEntries(layers.map(([module, { node: { op, inputs, outputs, attributes = {} }, kernel }]) => {
    const { pads = [0, 0, 0, 0], strides = [1, 1] } = attributes;
    const type = Number(producer.get(inputs[1])?.attributes?.to ?? weights.get(kernel)?.type ?? TYPES.float32);
    return [module, {
      input: inputs[0],
      output: outputs[0],
      type,
      ...(op === "Conv" && { convolution: { pads, strides } }),
    }];
  }));
}

function branch(builder: SubgraphBuilder, { input, type, convolution }: Socket, change: Change): string {
  const { factors, scale, scalar } = change;
  const spatial = Math.max(factors.findIndex(({ shape }) => shape[2] > 1), 0);
  return factors.reduce((x, { shape: [rows, columns, side = 1], read }, index) => {
    const isLast = index === factors.length - 1;
    // Here the branch is only as wide as its rank.
    if (isLast && scalar) {
      x = builder.node("Mul", [x, type === TYPES.float32 ? scalar : builder.node("Cast", [scalar], { to: type })]);
    }
    const factor = isLast ? scale() : 1;
    const values = (): Float32Array => factor === 1 ? read() : read().map((value) => value * factor);
    const weight = (given: Weight): string => builder.weight(inType(given, type));
    if (!convolution) return builder.node("MatMul", [x, weight(transposed(lazyWeight([rows, columns], values)))]);
    return builder.node(
      "Conv",
      [x, weight(lazyWeight([rows, columns, side, side], values))],
      index === spatial ? convolution : {},
    );
  }, input);
}

function placedBranch(builder: SubgraphBuilder, socket: Socket, change: Change): string {
  if (!socket.channelsLast) return branch(builder, socket, change);
  const picture = builder.node("Transpose", [socket.input], { perm: CHANNELS_FIRST });
  const scales = (): string => builder.weight(weightOf(Float32Array.of(1, 1, 2, 2)));
  const input = socket.doubles ? builder.node("Resize", [picture, "", scales()]) : picture;
  return builder.node("Transpose", [branch(builder, { ...socket, input }, change)], { perm: CHANNELS_LAST });
}

/** The change to the first or second half of a layer's outputs. */
function halfOf(change: Change, half: number): Change {
  const last = change.factors[change.factors.length - 1];
  const [shape, count] = [last.shape.with(0, last.shape[0] / 2), countOf(last.shape) / 2];
  const read = (): Float32Array => last.read().subarray(half * count, (half + 1) * count);
  return { ...change, factors: change.factors.with(-1, { ...last, shape, read }) };
}

/** One for each value that holds a part of the layer's output. */
function placesOf({ gate, bands, ...socket }: Socket, updates: Change[]): { socket: Socket; updates: Change[] }[] {
  if (gate) {
    return [socket.output, gate].flatMap((output, half) =>
      placesOf({ ...socket, output, bands }, updates.map((update) => halfOf(update, half)))
    );
  }
  if (!bands) return [{ socket, updates }];
  return Array.from({ length: bands }, (_, i) => (
    { socket: { ...socket, input: bandOf(socket.input, i), output: bandOf(socket.output, i) }, updates }
  ));
}

/** Whether a weight is a LoRA's, by its name, which rewrites only add to. */
export const isChange = (weight: string): boolean => weight.includes(".lora.weight");

/** `document` may be a part of the network, which then takes only the changes to its own layers. */
export function withChanges(document: Document, sockets: Record<string, Socket>, changes: Changes): Document {
  const lost = changes.keys().find((module) => !Object.hasOwn(sockets, module));
  if (lost) {
    throw new EaselError(`Cannot find the LoRA's layer ${quote(lost)} in this export: use the model's checkpoint`);
  }
  const placed = [...changes].flatMap(([module, updates]) => placesOf(sockets[module], updates));
  const byOutput = new Map(placed.map((place) => [place.socket.output, place]));
  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node): Node[] => {
    const [output] = node.outputs;
    const layer = byOutput.get(output);
    if (!layer) return [node];
    const { socket, updates } = layer;
    const [builder, own] = [new SubgraphBuilder(`${output}.lora`), `${output}.own`];
    updates.reduce((total, update) => builder.node("Add", [total, placedBranch(builder, socket, update)]), own);
    const subgraph = builder.finish();
    subgraph.nodes[subgraph.nodes.length - 1].outputs = [output];
    for (const entry of subgraph.weights) weights.set(...entry);
    return [{ ...node, outputs: [own] }, ...subgraph.nodes];
  });
  return { ...document, nodes, weights };
}
