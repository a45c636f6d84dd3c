// Reads what a Stable Diffusion model is from its files and configs.

import { z } from "zod";
import { EaselError } from "../../../lib/errors.ts";
import {
  ignoredSettings,
  type SchedulerConfig,
  schedulerConfigSchema,
  STABLE_DIFFUSION_CONFIG,
} from "../../diffusion/scheduler-config.ts";
import { MODEL_RANGES } from "../../diffusion/settings.ts";
import { CARD_FILE, type ModelFolder } from "../../folders/model-folder.ts";
import { cardSchema, type Kind, KINDS } from "../card.ts";
import type { Model } from "../model.ts";
import { type Architecture, architectureOf, ARCHITECTURES } from "./architectures.ts";
import { checkpointContents } from "./checkpoint.ts";
import { type Contents, folderContents, type Network } from "./contents.ts";
import { SD_LATENT, XL_LATENT } from "./latent-format.ts";
import { findLayout, type Layout } from "./layout.ts";
import { layersOf } from "./networks/find-layers.ts";
import { whyUnsteerable } from "./networks/steering.ts";
import { END_TOKEN } from "./tokenizer.ts";
import { readEncoderTraits, readTraits, textWidthOf, type Traits } from "./traits.ts";
import { readTokenizerFiles } from "./vocabulary.ts";

export interface SdModel extends Model {
  layout: Layout;
  architecture?: Architecture;
  clipSkip: NonNullable<Model["clipSkip"]>;
  standardScale: number;
  /** The padding token, unless the tokenizer's files name one. */
  usualPad: string;
  /** SDXL was trained with zeros, not an empty prompt, for what guidance steers away from. */
  zeroesEmptyNegative: boolean;
}

const LCM_GUIDANCE = 8.5;
const TURBO_SIDE = 512;

const optional = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined);
const componentSchema = z.object({
  sample_size: optional(z.int().min(MODEL_RANGES.width.min / 8).max(MODEL_RANGES.width.max / 8)),
  scaling_factor: optional(z.number().positive()),
});
const unetSchema = componentSchema.extend({ _diffusers_version: optional(z.string()) });
const indexSchema = z.object({ force_zeros_for_empty_prompt: optional(z.boolean()) });
const amuseSchema = z.object({
  StableDiffusionTemplate: optional(z.object({
    PipelineType: optional(z.string()),
    ModelType: optional(z.string()),
    SampleSize: optional(z.int().min(MODEL_RANGES.width.min).max(MODEL_RANGES.width.max)),
  })),
});
type Amuse = z.infer<typeof amuseSchema>["StableDiffusionTemplate"];

function kindOf(traits: Traits, config: SchedulerConfig, amuse: Amuse, couldBeTurbo: boolean): Kind {
  if (traits.embedsGuidance || config._class_name === "LCMScheduler" || amuse?.PipelineType === "LatentConsistency") {
    return "lcm";
  }
  if (traits.looksLikeSdxs) return "sdxs";
  // A Turbo model has its base's graphs. Only its schedule, which starts at the very last timestep, sets it apart.
  const startsAtEnd = config.timestep_spacing === "trailing" && config.prediction_type === "epsilon";
  return (startsAtEnd && couldBeTurbo) || amuse?.ModelType === "Turbo" ? "turbo" : "standard";
}

const configBeside = (file: string): string => `${file.replace(/(\/[^/]+|\.[^./]+)$/, "")}/config.json`;

/** A model draws from text without its encoder, so a fault here does not make it unusable. */
async function describeEncoder(
  folder: ModelFolder,
  { layout, open }: Contents,
  usualScale: number,
): Promise<Model["encoder"]> {
  const { root, encoder: file } = layout;
  if (!file) return { missing: `It has no ${root}vae_encoder/model.onnx: use an export that has one` };
  try {
    const { scales, ...traits } = readEncoderTraits((await open("encoder")).graph);
    const config = await folder.json(configBeside(file), componentSchema);
    return { ...traits, file, latentScale: scales ? 1 : config?.scaling_factor ?? usualScale };
  } catch (error) {
    if (error instanceof EaselError) return { missing: error.message };
    throw error;
  }
}

function layerSizes(networks: Record<string, Network | undefined>): Model["layers"] {
  return new Map(
    Object.entries(networks).flatMap(([role, network]) => {
      const layers = network ? layersOf(network.graph.nodes, (name) => network.graph.weights.get(name)) : [];
      return [...layers].map(([module, { size }]) => [`${role}:${module}`, size]);
    }),
  );
}

export async function contentsOf(folder: ModelFolder): Promise<Contents> {
  const { checkpoint, files } = folder;
  return checkpoint ? await checkpointContents(folder, checkpoint) : folderContents(folder, findLayout(files));
}

export async function describeSd(id: string, folder: ModelFolder): Promise<SdModel> {
  const contents = await contentsOf(folder);
  const { format, layout, layout: { root }, hints, open } = contents;
  const [textEncoder, unet, decoder] = [await open("textEncoder"), await open("unet"), await open("decoder")];
  const textEncoder2 = layout.textEncoder2 ? await open("textEncoder2") : undefined;
  const traits = readTraits(textEncoder.graph, unet.graph, decoder.graph, textEncoder2?.graph);
  const unsteerable = whyUnsteerable(textEncoder.graph) ?? (textEncoder2 && whyUnsteerable(textEncoder2.graph));
  // SDXL is always read before its last layer.
  if (unsteerable && textEncoder2) throw new EaselError(unsteerable);
  const cardFile = folder.companion(CARD_FILE);
  const card = await folder.json(cardFile, cardSchema) ?? await folder.json(root + CARD_FILE, cardSchema) ?? {};
  const configFile = await folder.json(`${root}scheduler/scheduler_config.json`, schedulerConfigSchema.loose());
  const unetConfig = await folder.json(`${root}unet/config.json`, unetSchema);
  const decoderConfig = await folder.json(
    root + (format === "ONNX" ? "vae_decoder" : "vae") + "/config.json",
    componentSchema,
  );
  const amuse = (await folder.json(`${root}amuse_template.json`, amuseSchema))?.StableDiffusionTemplate;

  const architecture = textEncoder2 ? "sdxl" : hints.architecture ?? architectureOf(traits.textWidth);
  const [isSd2, isXl, usual] = [architecture === "sd2", architecture === "sdxl", ARCHITECTURES[architecture ?? "sd1"]];
  const config = schedulerConfigSchema.parse(
    configFile ?? {
      ...STABLE_DIFFUSION_CONFIG,
      ...(isXl && { timestep_spacing: "leading" }),
      ...(hints.zeroSnr && { rescale_betas_zero_snr: true, timestep_spacing: "trailing" }),
      prediction_type: hints.prediction,
    },
  );
  if (config._class_name?.startsWith("EDM")) {
    throw new EaselError(
      "It needs an EDM scheduler, as Playground v2.5 does, and Easel has none: use a plain SDXL model",
    );
  }
  // Before 0.9, diffusers wrote half the true size.
  const isHalved = unetConfig?.sample_size === 32 && /^0\.[0-8]\./.test(unetConfig._diffusers_version ?? "");
  const statedSide = (unetConfig?.sample_size && unetConfig.sample_size * (isHalved ? 16 : 8)) ?? amuse?.SampleSize;
  const couldBeTurbo = isSd2 || (isXl && statedSide === TURBO_SIDE);
  const kind = card.kind ?? (hints.turbo ? "turbo" : kindOf(traits, config, amuse, couldBeTurbo));
  // One step from any other timestep leaves noise.
  if (kind === "turbo" || kind === "sdxs") config.timestep_spacing = "trailing";
  const prediction = !configFile && isSd2 && kind === "standard" ? hints.prediction : config.prediction_type;
  const usualPad = isSd2 ? "!" : END_TOKEN;
  await readTokenizerFiles(folder, root, usualPad);
  const side = statedSide ??
    (kind === "turbo" ? TURBO_SIDE : isSd2 && prediction === "v_prediction" ? 768 : usual.side);
  const ignored = ignoredSettings(configFile ?? {});
  // A tiny decoder's config says 1, which does not hold for a standard VAE.
  const standardScale = !traits.decoderScales && decoderConfig?.scaling_factor || usual.latentScale;
  const family = [architecture ? usual.label : "Latent diffusion", KINDS[kind].label, traits.inpaints && "inpainting"];
  // Every checkpoint lacks a scheduler config, so only its name can be a reason to ask.
  const mayBeFewStep = format !== "Checkpoint" || /turbo|lcm|lightning|hyper/i.test(id);
  const layers = layerSizes({ textEncoder, textEncoder2, unet });
  const depth = [...layers.keys()].filter((name) => /^textEncoder:encoder_layers_\d+_mlp_fc2$/.test(name)).length;
  const latentScale = traits.decoderScales ? 1 : standardScale;

  return {
    id,
    folder,
    familyId: "sd",
    layout,
    format,
    precision: unet.precision,
    architecture,
    family: family.filter(Boolean).join(" "),
    base: architecture && usual.label,
    layers,
    // SD 2 and SDXL usually stop one layer short, and SD 2's files lack that layer.
    clipSkip: { usual: isSd2 || isXl ? 2 : 1, most: depth + Number(isSd2) },
    steersOnDemand: format === "ONNX" && !isXl,
    latentSpace: architecture && (isXl ? "sdxl" : "sd"),
    // A model may have a tiny decoder already.
    takesTinyDecoder: Boolean(architecture) && latentScale !== 1,
    latent: isXl ? XL_LATENT : SD_LATENT,
    textWidths: [textEncoder, textEncoder2].flatMap((network) => network ? [textWidthOf(network.graph)] : []),
    unsteerable,
    inpaints: traits.inpaints,
    config,
    prediction,
    embedsGuidance: traits.embedsGuidance,
    fixedSize: traits.fixedSize,
    decodedBlack: traits.decodedBlack,
    latentScale,
    standardScale,
    encoder: await describeEncoder(folder, contents, standardScale),
    usualPad,
    zeroesEmptyNegative: isXl &&
      ((await folder.json(`${root}model_index.json`, indexSchema))?.force_zeros_for_empty_prompt ?? true),
    defaults: {
      ...KINDS[kind].defaults,
      ...(traits.embedsGuidance && { cfg: LCM_GUIDANCE }),
      ...(traits.fixedSize ?? { width: side, height: side }),
      ...card.defaults,
    },
    card,
    notes: [
      ...(configFile || card.kind || card.defaults || kind !== "standard" || !mayBeFewStep ? [] : [
        `It has no scheduler config, so it is taken for an ordinary model. If it is a Turbo or LCM model, say so in ${cardFile}`,
      ]),
      ...(ignored.length ? [`These scheduler settings have no effect in Easel: ${ignored.join(", ")}`] : []),
    ],
  };
}
