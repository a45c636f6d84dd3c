// A single file that holds a whole model, under the original code's names.

import { EaselError } from "../../../lib/errors.ts";
import type { ModelFolder } from "../../folders/model-folder.ts";
import { readWeightsFile } from "../../weights/read.ts";
import type { Weights } from "../../weights/stored-tensor.ts";
import { refuseOtherFamilies, UNET_PREFIX } from "../unsupported.ts";
import { builtNetwork, type Contents, type Hints, type Network, USUAL_CONFIGS } from "./contents.ts";
import { REFINER_REASON, type Role } from "./layout.ts";
import { clipConfigSchema } from "./networks/clip.ts";
import { clipWeights, under, unetWeights, vaeWeights } from "./networks/names.ts";
import { predictionBeside } from "./yaml-config.ts";

const VAE_PREFIX = "first_stage_model.";
/** Where each family keeps its text encoders. SD-Turbo is Stable Diffusion 2 under SDXL's names. */
const TEXT = {
  sd1: "cond_stage_model.transformer.",
  sd2: "cond_stage_model.model.",
  turbo: "conditioner.embedders.0.model.",
  xl: "conditioner.embedders.0.transformer.",
  xl2: "conditioner.embedders.1.model.",
};
const SD2_LAYERS = 23;
/** By these the published checkpoints of Stable Diffusion 2 at 768 pixels are known. */
const VELOCITY_STEPS = ["110000", "140000"];

const lacking = (part: string): EaselError =>
  new EaselError(`It has no ${part}: use a checkpoint that holds the whole model`);

/** Stable Diffusion 2 never runs OpenCLIP's last layer, which some files have lost. */
function withoutLastLayer(weights: Weights): Weights {
  const layerOf = (name: string): number => Number(name.match(/^encoder\.layers\.(\d+)/)?.[1] ?? -1);
  const count = Math.max(...weights.keys().map(layerOf)) + 1;
  return count === SD2_LAYERS ? weights : new Map([...weights].filter(([name]) => layerOf(name) < count - 1));
}

async function predictionOf(
  folder: ModelFolder,
  weights: Weights,
  metadata: Record<string, string>,
): Promise<Hints["prediction"]> {
  const stated = await predictionBeside(folder);
  if (stated) return stated;
  if (weights.has("v_pred")) return "v_prediction";
  if (metadata["modelspec.prediction_type"] === "v") return "v_prediction";
}

export async function checkpointContents(folder: ModelFolder, file: string): Promise<Contents> {
  const { weights, metadata } = await readWeightsFile(folder.place);
  refuseOtherFamilies(weights);
  const has = (prefix: string): boolean => weights.keys().some((name) => name.startsWith(prefix));
  // Tools that repair checkpoints leave stray tensors of one family in another's.
  const tables = [...weights.keys()].filter((name) => name.endsWith("token_embedding.weight"));
  const family = (["xl", "turbo", "sd2", "sd1"] as const).find((key) =>
    tables.some((name) => name.startsWith(TEXT[key]))
  );
  if (family === "turbo" && has(`${UNET_PREFIX}label_emb`)) throw new EaselError(REFINER_REASON);
  if (!family || (family === "xl" && !has(TEXT.xl2))) throw lacking("text encoder");
  if (!has(VAE_PREFIX)) throw lacking("VAE");
  const isSd2 = family === "sd2" || family === "turbo";

  function weightsOf(role: Role): Weights {
    if (role === "unet") return unetWeights(under(weights, UNET_PREFIX));
    if (role === "textEncoder2") return clipWeights(under(weights, TEXT.xl2));
    if (role !== "textEncoder") return vaeWeights(under(weights, VAE_PREFIX));
    const first = clipWeights(under(weights, TEXT[family ?? "sd1"]));
    first.delete("text_projection.weight");
    return isSd2 ? withoutLastLayer(first) : first;
  }
  const open = (role: Role): Promise<Network> =>
    Promise.try(() => {
      const clip = clipConfigSchema.parse({ hidden_act: isSd2 || role === "textEncoder2" ? "gelu" : "quick_gelu" });
      const signature = folder.signatureOf(new RegExp(`^${RegExp.escape(file)}$`));
      return builtNetwork({ path: folder.place, signature }, role, weightsOf(role), { ...USUAL_CONFIGS, clip });
    });

  const published = family === "sd2" && VELOCITY_STEPS.includes(metadata.global_step) ? "v_prediction" : undefined;
  return {
    format: "Checkpoint",
    layout: {
      root: "",
      textEncoder: file,
      ...(family === "xl" && { textEncoder2: file }),
      unet: file,
      decoder: file,
      encoder: file,
    },
    hints: {
      architecture: isSd2 ? "sd2" : "sd1",
      turbo: family === "turbo" || /turbo/.test(metadata["modelspec.architecture"] ?? ""),
      prediction: await predictionOf(folder, weights, metadata) ?? published,
      zeroSnr: weights.has("ztsnr"),
    },
    open,
  };
}
