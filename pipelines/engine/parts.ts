// What is to be loaded for each of a model's networks, given what a job has chosen.

import type { Variant } from "../addons/addon.ts";
import { type Changes, readChanges } from "../addons/lora.ts";
import { builtNetwork, type Network } from "../families/sd/contents.ts";
import { contentsOf, type Model } from "../families/sd/describe.ts";
import type { Role } from "../families/sd/layout.ts";
import { vaeWeights } from "../families/sd/networks/names.ts";
import { type Reading, steered } from "../families/sd/networks/steering.ts";
import { readWeights } from "../weights/read.ts";

export interface Part extends Omit<Network, "graph"> {
  /** What it is called in messages. */
  label: string;
  role: Role;
  /** Whether its file, run as it is, computes what its document does. */
  runsAsExported: boolean;
  /** What LoRAs do to it. */
  changes?: Changes;
}

const LABELS: Record<Role, string> = {
  textEncoder: "text encoder",
  textEncoder2: "second text encoder",
  unet: "UNet",
  decoder: "VAE decoder",
  encoder: "VAE encoder",
};

/** The model as it is with a VAE of the user's choice. */
export function withVae(model: Model, { vae }: Variant): Model {
  if (!vae) return model;
  const latentScale = model.standardScale;
  const encoder = { file: vae.path, latentScale, black: -1, drawsNoise: false } as const;
  return { ...model, latentScale, decodedBlack: -1, encoder };
}

function readingOf({ architecture, format }: Model, role: Role, variant: Variant): Reading | undefined {
  if (role === "textEncoder2") return "pooled";
  if (role !== "textEncoder") return;
  return architecture === "sdxl" ? "raw" : variant.steered || format !== "ONNX" ? "normalised" : undefined;
}

export async function partsOf(model: Model, variant: Variant): Promise<(role: Role) => Promise<Part>> {
  const [{ open }, changes] = [await contentsOf(model.folder), await readChanges(variant.loras ?? [], model)];
  return async (role) => {
    const vae = role === "decoder" || role === "encoder" ? variant.vae : undefined;
    const { graph: _, ...network } = vae
      ? builtNetwork(vae, role, vaeWeights(await readWeights(vae.path)))
      : await open(role);
    const reading = readingOf(model, role, variant);
    return {
      ...network,
      ...(reading && {
        signature: network.signature + reading,
        document: async (style) => steered(await network.document(style), reading),
      }),
      label: LABELS[role],
      role,
      runsAsExported: network.form !== "built" && !reading,
      changes: changes.get(role),
    };
  };
}
