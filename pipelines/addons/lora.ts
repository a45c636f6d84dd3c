// Applies LoRAs as a branch beside each layer. The layer's own weights stay as they are, so one prepared model serves
// every LoRA, and a job without one is unaffected.

import { basename, dirname } from "node:path";
import { z } from "zod";
import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import type { Model } from "../families/model.ts";
import { layersOf } from "../families/sd/networks/find-layers.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { type Attribute, type Document, type Node, producers, TYPES, type Weight } from "../onnx/document.ts";
import { SubgraphBuilder } from "../onnx/subgraph.ts";
import { inType, lazyWeight, transposed } from "../onnx/weights.ts";
import { readWeightsFile } from "../weights/read.ts";
import { targetIn } from "./fit.ts";
import { readUpdates, type Update } from "./lora-file.ts";
import type { AdjustableLora } from "./strengths.ts";

/** Where a layer lies in a graph. The rewrites for speed keep the names of its input and output. */
export interface Socket {
  input: string;
  output: string;
  type: number;
  convolution?: Record<string, Attribute>;
}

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

/** Whether a weight is a LoRA's, by its name, which rewrites only add to. */
export const isChange = (weight: string): boolean => weight.includes(".lora.weight");

/** `document` may be a part of the network, which then takes only the changes to its own layers. */
export function withChanges(document: Document, sockets: Record<string, Socket>, changes: Changes): Document {
  const lost = changes.keys().find((module) => !Object.hasOwn(sockets, module));
  if (lost) {
    throw new EaselError(`Cannot find the LoRA's layer ${quote(lost)} in this export: use the model's checkpoint`);
  }
  const byOutput = new Map(Object.entries(sockets).map(([module, socket]) => [socket.output, { module, socket }]));
  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node): Node[] => {
    const [output] = node.outputs;
    const layer = byOutput.get(output);
    const updates = layer && changes.get(layer.module);
    if (!updates) return [node];
    const [builder, own] = [new SubgraphBuilder(`${output}.lora`), `${output}.own`];
    updates.reduce((total, update) => builder.node("Add", [total, branch(builder, layer.socket, update)]), own);
    const subgraph = builder.finish();
    subgraph.nodes[subgraph.nodes.length - 1].outputs = [output];
    for (const entry of subgraph.weights) weights.set(...entry);
    return [{ ...node, outputs: [own] }, ...subgraph.nodes];
  });
  return { ...document, nodes, weights };
}
