import { z } from "zod";
import {
  ignoredSettings,
  type Prediction,
  type SchedulerConfig,
  schedulerConfigSchema,
  STABLE_DIFFUSION_CONFIG,
} from "../diffusion/scheduler-config.ts";
import { END_TOKEN } from "../diffusion/tokenizer.ts";
import { EaselError } from "../errors.ts";
import { type ModelSettings, RANGES } from "../params.ts";
import { type Card, CARD_FILE, cardSchema, type Kind, KINDS } from "./card.ts";
import type { ModelFolder } from "./folder.ts";
import { findLayout, type Layout } from "./layout.ts";
import { type EncoderTraits, readEncoderTraits, readTraits, type Traits } from "./traits.ts";
import { readTokenizerFiles } from "./vocabulary.ts";

export interface Model extends Pick<Traits, "inpaints" | "embedsGuidance" | "fixedSize" | "decodedBlack"> {
  id: string;
  folder: ModelFolder;
  layout: Layout;
  /** Such as "SD 2.x Turbo". */
  family: string;
  config: SchedulerConfig;
  /** Undefined when only running the UNet can tell. */
  prediction?: Prediction;
  /** What a latent is divided by before decoding. */
  latentScale: number;
  /** The VAE encoder, or why there is none to use. */
  encoder: Encoder | { missing: string };
  /** The padding token, unless the tokenizer's files name one. */
  usualPad: string;
  defaults: ModelSettings;
  card: Card;
  needsGpu: boolean;
  /** What Easel had to assume or leave aside. */
  notes: string[];
}

export interface Encoder extends Omit<EncoderTraits, "scales"> {
  file: string;
  /** What its output is multiplied by. */
  latentScale: number;
}

const SD_LATENT_SCALE = 0.18215;
const SD2_TEXT_WIDTH = 1024;
const FAMILIES: Record<number, string> = { 768: "SD 1.x", [SD2_TEXT_WIDTH]: "SD 2.x" };
const LCM_GUIDANCE = 8.5;

const optional = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined);
const componentSchema = z.object({
  sample_size: optional(z.int().min(RANGES.width.min / 8).max(RANGES.width.max / 8)),
  scaling_factor: optional(z.number().positive()),
});
const amuseSchema = z.object({
  StableDiffusionTemplate: optional(z.object({
    PipelineType: optional(z.string()),
    ModelType: optional(z.string()),
    SampleSize: optional(z.int().min(RANGES.width.min).max(RANGES.width.max)),
  })),
});
type Amuse = z.infer<typeof amuseSchema>["StableDiffusionTemplate"];

function kindOf(traits: Traits, config: SchedulerConfig, amuse: Amuse): Kind {
  if (traits.embedsGuidance || config._class_name === "LCMScheduler" || amuse?.PipelineType === "LatentConsistency") {
    return "lcm";
  }
  if (traits.looksLikeSdxs) return "sdxs";
  // SD-Turbo has SD 2.1's graphs. Only its schedule, which starts at the very last timestep, sets it apart.
  const startsAtEnd = config.timestep_spacing === "trailing" && config.prediction_type === "epsilon";
  return (startsAtEnd && traits.textWidth === SD2_TEXT_WIDTH) || amuse?.ModelType === "Turbo" ? "turbo" : "standard";
}

/** A model draws from text without its encoder, so a fault here does not make it unusable. */
async function describeEncoder(folder: ModelFolder, layout: Layout, usualScale: number): Promise<Model["encoder"]> {
  const { root, encoder: file } = layout;
  if (!file) return { missing: `It has no ${root}vae_encoder/model.onnx: use an export that has one` };
  try {
    const { scales, ...traits } = readEncoderTraits(await folder.graph(file));
    const config = await folder.json(`${root}vae_encoder/config.json`, componentSchema);
    return { ...traits, file, latentScale: scales ? 1 : config?.scaling_factor ?? usualScale };
  } catch (error) {
    if (error instanceof EaselError) return { missing: error.message };
    throw error;
  }
}

/** Reads what a model is from its files, without loading weights. Throws the reason when it cannot be used. */
export async function describeModel(id: string, folder: ModelFolder): Promise<Model> {
  const layout = findLayout(folder.files);
  const { root } = layout;
  const traits = readTraits(
    await folder.graph(layout.textEncoder),
    await folder.graph(layout.unet),
    await folder.graph(layout.decoder),
  );
  const card = await folder.json(CARD_FILE, cardSchema) ?? await folder.json(root + CARD_FILE, cardSchema) ?? {};
  const configFile = await folder.json(`${root}scheduler/scheduler_config.json`, schedulerConfigSchema.loose());
  const unetConfig = await folder.json(`${root}unet/config.json`, componentSchema);
  const decoderConfig = await folder.json(`${root}vae_decoder/config.json`, componentSchema);
  const amuse = (await folder.json(`${root}amuse_template.json`, amuseSchema))?.StableDiffusionTemplate;

  const config = schedulerConfigSchema.parse(configFile ?? STABLE_DIFFUSION_CONFIG);
  const kind = card.kind ?? kindOf(traits, config, amuse);
  // One step from any other timestep leaves noise.
  if (kind === "turbo" || kind === "sdxs") config.timestep_spacing = "trailing";
  const isSd2 = traits.textWidth === SD2_TEXT_WIDTH;
  const prediction = !configFile && isSd2 && kind === "standard" ? undefined : config.prediction_type;
  const usualPad = isSd2 ? "!" : END_TOKEN;
  await readTokenizerFiles(folder, root, usualPad);
  const side = (unetConfig?.sample_size && unetConfig.sample_size * 8) ?? amuse?.SampleSize ??
    (isSd2 && prediction === "v_prediction" ? 768 : 512);
  const ignored = ignoredSettings(configFile ?? {});
  const latentScale = decoderConfig?.scaling_factor ?? SD_LATENT_SCALE;
  const family = [
    FAMILIES[traits.textWidth ?? 0] ?? "Latent diffusion",
    KINDS[kind].label,
    traits.inpaints && "inpainting",
  ];

  return {
    id,
    folder,
    layout,
    family: family.filter(Boolean).join(" "),
    inpaints: traits.inpaints,
    config,
    prediction,
    embedsGuidance: traits.embedsGuidance,
    fixedSize: traits.fixedSize,
    decodedBlack: traits.decodedBlack,
    latentScale: traits.decoderScales ? 1 : latentScale,
    // A tiny decoder's config says 1, which does not hold for a standard encoder beside it.
    encoder: await describeEncoder(folder, layout, traits.decoderScales ? SD_LATENT_SCALE : latentScale),
    usualPad,
    defaults: {
      ...KINDS[kind].defaults,
      ...(traits.embedsGuidance && { cfg: LCM_GUIDANCE }),
      ...(traits.fixedSize ?? { width: side, height: side }),
      ...card.defaults,
    },
    card,
    needsGpu: traits.gpuOperators.length > 0,
    notes: [
      ...(traits.gpuOperators.length
        ? [`It was optimised for a GPU, and cannot run on the CPU, which lacks ${traits.gpuOperators.join(", ")}`]
        : []),
      ...(configFile || card.kind || kind !== "standard" ? [] : [
        `It has no scheduler config, so it is taken for an ordinary model. If it is a Turbo or LCM model, say so in ${CARD_FILE}`,
      ]),
      ...(ignored.length ? [`These scheduler settings have no effect in Easel: ${ignored.join(", ")}`] : []),
    ],
  };
}
