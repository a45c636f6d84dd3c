// A model's networks as graphs, whether its files hold graphs or only weights.

import { join, posix } from "node:path";
import { EaselError } from "../../../lib/errors.ts";
import type { ModelFolder } from "../../folders/model-folder.ts";
import type { Document } from "../../onnx/document.ts";
import type { Graph } from "../../onnx/graph.ts";
import { readDocument } from "../../onnx/read-document.ts";
import { isFused, unfused } from "../../onnx/unfuse/unfuse.ts";
import { readWeights } from "../../weights/read.ts";
import type { Weights } from "../../weights/stored-tensor.ts";
import type { Model } from "../model.ts";
import type { Part, Style } from "../part.ts";
import { precisionOf, precisionOfGraph } from "../precision.ts";
import { type Layout, type Role, shardsOf } from "./layout.ts";
import { buildTextEncoder, type ClipConfig, clipConfigSchema } from "./networks/clip.ts";
import { clipWeights, vaeWeights } from "./networks/names.ts";
import { buildUnet, type UnetConfig, unetConfigSchema } from "./networks/unet.ts";
import { buildDecoder, buildEncoder, type VaeConfig, vaeConfigSchema } from "./networks/vae.ts";

export interface Network extends Pick<Part, "path" | "signature" | "precision" | "form" | "document"> {
  graph: Graph;
}

/** What a model's files say outside its networks and its scheduler config. */
export interface Hints {
  architecture?: "sd1" | "sd2";
  turbo?: boolean;
  prediction?: "epsilon" | "v_prediction";
  zeroSnr?: boolean;
}

export interface Contents {
  format: Model["format"];
  layout: Layout;
  hints: Hints;
  /** Throws the reason when the network cannot be used. */
  open: (role: Role) => Promise<Network>;
}

export function graphOf({ nodes, inputs, outputs, weights }: Document): Graph {
  const shaped = (values: Document["inputs"]): Graph["inputs"] =>
    values.map(({ name, shape = [] }) => ({ name, shape }));
  const shapes = new Map([...weights].map(([name, { shape }]) => [name, shape]));
  const [externalFiles, weightBytes] = [new Map(), new Map()];
  return { nodes, inputs: shaped(inputs), outputs: shaped(outputs), weights: shapes, externalFiles, weightBytes };
}

export interface Configs {
  unet: UnetConfig;
  vae: VaeConfig;
  clip: ClipConfig;
}

export const USUAL_CONFIGS: Configs = {
  unet: unetConfigSchema.parse({}),
  vae: vaeConfigSchema.parse({}),
  clip: clipConfigSchema.parse({}),
};

/** `weights` have diffusers' names. */
export function builtNetwork(
  file: Pick<Network, "path" | "signature">,
  role: Role,
  weights: Weights,
  { unet, vae, clip }: Configs = USUAL_CONFIGS,
): Network {
  const build = (style: Style): Document =>
    role === "unet"
      ? buildUnet(weights, unet, style)
      : role === "decoder" || role === "encoder"
      ? (role === "decoder" ? buildDecoder : buildEncoder)(weights, vae, style)
      : buildTextEncoder(weights, clip, style);
  const document = (style: Style): Promise<Document> => Promise.try(build, style);
  return { ...file, precision: precisionOf(weights), form: "built", graph: graphOf(build({ cpu: true })), document };
}

function fileIn(folder: ModelFolder, file: string): Pick<Network, "path" | "signature"> {
  const beside = new RegExp(
    `^${RegExp.escape(posix.dirname(file).replace(/^\.$/, ""))}.*(?<!\\.(txt|md)|easel\\.json)$`,
  );
  return { path: join(folder.path, file), signature: folder.signatureOf(beside) };
}

async function exportedNetwork(folder: ModelFolder, file: string): Promise<Network> {
  const [place, graph] = [fileIn(folder, file), await folder.graph(file)];
  const form = isFused(graph.nodes) ? "fused" : "plain";
  const document = async (): Promise<Document> => unfused(await readDocument(place.path));
  const standard = form === "fused" ? graphOf(await document()) : graph;
  return { ...place, precision: precisionOfGraph(graph), form, graph: standard, document };
}

async function diffusersNetwork(folder: ModelFolder, file: string, role: Role): Promise<Network> {
  const stored: Weights = new Map();
  for (const shard of shardsOf(file)) {
    if (!folder.has(shard)) throw new EaselError(`The file ${shard} is missing`);
    const weights = await readWeights(join(folder.path, shard)).catch((error) => {
      throw error instanceof EaselError ? new EaselError(`Cannot read ${shard}. ${error.message}`) : error;
    });
    for (const entry of weights) stored.set(...entry);
  }
  const [place, config] = [fileIn(folder, file), posix.join(posix.dirname(file), "config.json")];
  const { unet, vae, clip } = USUAL_CONFIGS;
  const built = (weights: Weights, configs: Partial<Configs>): Network =>
    builtNetwork(place, role, weights, { ...USUAL_CONFIGS, ...configs });
  if (role === "unet") return built(stored, { unet: await folder.json(config, unetConfigSchema) ?? unet });
  if (role.startsWith("text")) {
    return built(clipWeights(stored), { clip: await folder.json(config, clipConfigSchema) ?? clip });
  }
  return built(vaeWeights(stored), { vae: await folder.json(config, vaeConfigSchema) ?? vae });
}

export function folderContents(folder: ModelFolder, layout: Layout): Contents {
  const format = layout.unet.endsWith(".onnx") ? "ONNX" : "diffusers";
  const open = (role: Role): Promise<Network> => {
    const file = layout[role] ?? "";
    return format === "ONNX" ? exportedNetwork(folder, file) : diffusersNetwork(folder, file, role);
  };
  return { format, layout, hints: {}, open };
}
