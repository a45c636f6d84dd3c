// What is to be loaded for each of a model's networks, given what a job has chosen.

import { readWeights } from "../../weights/read.ts";
import type { Choices } from "../family.ts";
import type { Part } from "../part.ts";
import { builtNetwork } from "./contents.ts";
import { contentsOf, type SdModel } from "./describe.ts";
import type { Role } from "./layout.ts";
import { vaeWeights } from "./networks/names.ts";
import { type Reading, steered } from "./networks/steering.ts";

const ROLES: Record<Role, Pick<Part, "label" | "purpose">> = {
  textEncoder: { label: "text encoder", purpose: "text" },
  textEncoder2: { label: "second text encoder", purpose: "text" },
  unet: { label: "UNet", purpose: "denoiser" },
  decoder: { label: "VAE decoder", purpose: "decoder" },
  encoder: { label: "VAE encoder", purpose: "encoder" },
};

function readingOf({ architecture, steersOnDemand }: SdModel, role: Role, choices: Choices): Reading | undefined {
  if (role === "textEncoder2") return "pooled";
  if (role !== "textEncoder" || (steersOnDemand && !choices.steered)) return;
  return architecture === "sdxl" ? "raw" : "normalised";
}

export async function partsOf(model: SdModel, choices: Choices): Promise<(role: Role) => Promise<Part>> {
  const { open } = await contentsOf(model.folder);
  return async (role) => {
    const vae = role === "decoder" || role === "encoder" ? choices.vae : undefined;
    const { graph: _, ...network } = vae
      ? builtNetwork(vae, role, vaeWeights(await readWeights(vae.path)))
      : await open(role);
    const reading = readingOf(model, role, choices);
    return {
      ...network,
      ...(reading && {
        signature: network.signature + reading,
        document: async (style) => steered(await network.document(style), reading),
      }),
      ...ROLES[role],
      role,
      runsAsExported: network.form !== "built" && !reading,
      overflowsHalf: model.architecture === "sdxl" && (role === "decoder" || role === "encoder"),
      drawsNoise: role === "encoder" && "drawsNoise" in model.encoder && model.encoder.drawsNoise,
    };
  };
}
