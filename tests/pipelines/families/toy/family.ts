// The least that a family needs, as an example. It draws tiles of the colour that a prompt names, or else white ones.

import { join } from "node:path";
import { resultOf } from "../../../../lib/generators.ts";
import { NoiseLevels } from "../../../../pipelines/diffusion/noise-levels.ts";
import { schedulerConfigSchema } from "../../../../pipelines/diffusion/scheduler-config.ts";
import type { Family, Networks, Reading } from "../../../../pipelines/families/family.ts";
import type { Model } from "../../../../pipelines/families/model.ts";
import type { Part } from "../../../../pipelines/families/part.ts";
import type { Session } from "../../../../pipelines/onnx/session.ts";
import { readWeights } from "../../../../pipelines/weights/read.ts";
import type { Weights } from "../../../../pipelines/weights/stored-tensor.ts";
import { graphOf } from "./networks.ts";

type ToyNetworks = Networks & { denoiser: Session; weights: Weights };
type ToyReading = Reading & { colour: ArrayLike<number> };

const CONFIG = schedulerConfigSchema.parse({ beta_schedule: "linear", prediction_type: "sample" });
const LEVELS = new NoiseLevels(CONFIG);
const SCALE = 8;

export const toy: Family<Model, ToyNetworks, ToyReading> = {
  id: "toy",
  claimsWeights: (weights) => weights.has("toy.decoder"),
  claimsFolder: (files) => files.includes("toy.json"),

  describe: (id, folder) =>
    Promise.resolve({
      id,
      folder,
      familyId: "toy",
      family: "Toy",
      format: "Checkpoint",
      precision: "fp32",
      config: CONFIG,
      prediction: "sample",
      latent: { channels: 3, cell: 4, colours: [[2 / SCALE, 0, 0, -1], [0, 2 / SCALE, 0, -1], [0, 0, 2 / SCALE, -1]] },
      latentScale: SCALE,
      decodedBlack: 0,
      encoder: { file: folder.place, latentScale: SCALE, black: 0, drawsNoise: false },
      inpaints: false,
      embedsGuidance: false,
      defaults: { scheduler: "euler", spacing: "model", steps: 10, cfg: 1, width: 64, height: 64 },
      card: {},
      notes: [],
      layers: new Map(),
      textWidths: [],
    }),

  async *load({ folder, precision }, loadPart) {
    const weights = await readWeights(join(folder.path, folder.checkpoint ?? "toy.safetensors"));
    const part = (role: "denoiser" | "decoder" | "encoder"): Part => ({
      role,
      label: role,
      purpose: role,
      path: folder.place,
      signature: folder.signature,
      precision,
      form: "built",
      document: () => Promise.resolve(graphOf(role, weights)),
      runsAsExported: false,
    });
    return {
      weights,
      denoiser: yield* loadPart(part("denoiser")),
      decoder: yield* loadPart(part("decoder")),
      loadEncoder: () => resultOf(loadPart(part("encoder"))),
    };
  },

  readPrompt: ({ weights }, { text }) =>
    Promise.resolve({ colour: weights.get(`toy.colour.${text.trim()}`)?.read() ?? [SCALE, SCALE, SCALE] }),

  async predict({ denoiser }, { sample, shape, timestep }, readings) {
    const { sigma } = LEVELS.atTimestep(timestep);
    const results = await denoiser.run(readings.map(({ colour }) => ({
      noisy: { values: sample.map((value) => value * Math.hypot(sigma, 1)), shape },
      colour: { values: colour, shape: [3, 1, 1] },
      variance: { values: [sigma ** 2], shape: [1, 1, 1] },
    })));
    return results.map(({ values }) => values);
  },
};
