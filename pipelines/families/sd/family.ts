// Stable Diffusion 1, 2 and XL: a UNet that reads one or two CLIP text encoders.

import type { AddonClues, Family } from "../family.ts";
import { skippedLayers } from "../model.ts";
import { UNET_PREFIX } from "../unsupported.ts";
import { type Architecture, architectureOf, ARCHITECTURES } from "./architectures.ts";
import { type Reading, readPrompt } from "./conditioning.ts";
import { describeSd, type SdModel } from "./describe.ts";
import { loadNetworks, type SdNetworks, textEncodersOf } from "./load.ts";
import { runUnet, takesOneChunk } from "./unet-inputs.ts";

const PIECE_OF_A_MODEL = /^(model_index\.json$|text_encoder(\/|[^/]*\.onnx$))/;
const TRAINED_ON: [RegExp, Architecture][] = [[/^sdxl/, "sdxl"], [/^sd_v2/, "sd2"], [/^sd_v1/, "sd1"]];
const AVERAGED = "This export reads 75 tokens at a time, so the prompt's parts were run separately and averaged";

function madeFor({ targets = new Map(), widths, metadata }: AddonClues): Architecture | undefined {
  if (widths?.[1] || targets.keys().some((target) => target.startsWith("textEncoder2"))) return "sdxl";
  const textWidth = widths?.[0] ?? targets.entries().find(([target]) => /^unet.*attn2_to_[kv]$/.test(target))?.[1][1];
  if (textWidth) return architectureOf(textWidth);
  return TRAINED_ON.find(([mark]) => mark.test(metadata.ss_base_model_version ?? ""))?.[1];
}

export const stableDiffusion: Family<SdModel, SdNetworks, Reading> = {
  id: "sd",
  claimsWeights: (weights) => weights.keys().some((name) => name.startsWith(UNET_PREFIX)),
  claimsFolder: (files) => files.some((file) => PIECE_OF_A_MODEL.test(file)),
  describe: describeSd,
  load: loadNetworks,

  async readPrompt(loaded, { text, clipSkip, positive }) {
    const { model, words, unet } = loaded;
    if (positive && model.zeroesEmptyNegative && !text.trim()) {
      return { chunks: [positive.chunks[0].map(() => 0)], pooled: positive.pooled?.map(() => 0) };
    }
    // SDXL reads the layer before the last.
    const skipped = skippedLayers(model, clipSkip) + Number(model.architecture === "sdxl");
    const reading = await readPrompt(text, textEncodersOf(loaded), { words, skipped });
    return takesOneChunk(unet) && reading.chunks.length > 1 ? { ...reading, note: AVERAGED } : reading;
  },

  predict: ({ unet }, call, readings) => runUnet(unet, call, readings),

  architectureOf(clues) {
    const id = madeFor(clues);
    return id && { id, label: ARCHITECTURES[id].label };
  },
};
