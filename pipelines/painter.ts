import type { Image } from "imagescript";
import { encodePrompt } from "./diffusion/conditioning.ts";
import { detectPrediction } from "./diffusion/denoiser.ts";
import { guidedNetwork, takesOneChunk } from "./diffusion/guidance.ts";
import { INPAINT_CHANNELS, type Latent, LATENT_CHANNELS } from "./diffusion/latent.ts";
import { holdingOutside, type Hole, outsideFrom, showingHole } from "./diffusion/masking.ts";
import { previewPlanes } from "./diffusion/preview.ts";
import { syntaxNotes } from "./diffusion/prompt.ts";
import { normalStream } from "./diffusion/random.ts";
import { effectiveSpacing, planSteps, SPACINGS } from "./diffusion/schedule.ts";
import { sample, SCHEDULERS, type Start } from "./diffusion/schedulers.ts";
import type { Size } from "./image/geometry.ts";
import { imageFromPlanes } from "./image/pixels.ts";
import { encodePng } from "./image/png.ts";
import type { Model } from "./models/describe.ts";
import type { LoadedModel } from "./models/load.ts";
import { decode, latentShape } from "./models/vae.ts";
import { type DiffusionParams, seedOf } from "./params.ts";
import { type Caption, type Events, notes } from "./recipe.ts";
import { shortcutsFor } from "./speed/shortcuts.ts";

/** Diffuses one picture of a batch: from noise unless there is a start, and everywhere unless there is a hole. */
export type Painter = (index: number, from?: { start?: Start; hole?: Hole }) => Events<Image>;

/** Reads the prompts once for a whole batch, and notes what of them cannot be followed. */
export async function* preparePainter(loaded: LoadedModel, params: DiffusionParams, size: Size): Events<Painter> {
  const { model, tokenizer, textEncoder, unet } = loaded;
  const [, rows, columns] = latentShape(size);
  const length = LATENT_CHANNELS * rows * columns;
  const shape = latentShape(size, model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS);

  const guided = params.cfg > 1 && !model.embedsGuidance;
  const prompt = await encodePrompt(params.prompt, tokenizer, textEncoder);
  const negative = guided ? await encodePrompt(params.negativePrompt, tokenizer, textEncoder) : undefined;
  yield* notes(
    ...syntaxNotes(params.prompt),
    ...syntaxNotes(params.negativePrompt),
    params.negativePrompt && !guided &&
      `The negative prompt had no effect: ${model.embedsGuidance ? "this model takes none" : "it needs CFG above 1"}`,
    takesOneChunk(unet) && Math.max(prompt.length, negative?.length ?? 0) > 1 &&
      "This export reads 75 tokens at a time, so the prompt's parts were run separately and averaged",
  );

  const plain = guidedNetwork(unet, { prompt, cfg: 1, shape });
  const probe = model.inpaints
    ? showingHole(plain, { cells: new Uint8Array(rows * columns).fill(1), kept: new Float64Array(length) })
    : plain;
  const prediction_type = model.prediction ??= await detectPrediction(probe, normalStream(0)(length));
  const config = { ...model.config, prediction_type };

  return async function* (index, { start, hole } = {}) {
    let step = 0;
    const shortcuts = params.speed === "fast" ? shortcutsFor(planSteps(params.steps, start?.strength).run) : [];
    const whole = guidedNetwork(unet, { prompt, negative, cfg: params.cfg, shape, shortcut: () => shortcuts[step] });
    const noise = normalStream(seedOf(params, index)).bind(null, length);
    const held = model.inpaints ? undefined : hole;
    const steady = held && SCHEDULERS[params.scheduler].needsSteadyNetwork ? noise() : undefined;
    const network = held
      ? holdingOutside(whole, held, config, () => steady ?? noise())
      : hole
      ? showingHole(whole, hole)
      : whole;
    const complete = (latent: Latent): Latent => held ? outsideFrom(held.kept, held.cells, latent) : latent;
    let latent: Latent = new Float64Array();
    yield { type: "step", index, step };
    for await (const { x, denoised } of sample(network, config, noise, params, start)) {
      latent = x;
      const values = previewPlanes(complete(denoised));
      const preview = await encodePng(imageFromPlanes({ values, width: columns, height: rows, black: -1 }));
      yield { type: "step", index, step: ++step, preview };
    }
    return await decode(loaded, complete(latent), size);
  };
}

export function captionOf(
  model: Model,
  params: DiffusionParams,
  index: number,
  { width, height }: Size,
  more: Caption["settings"] = {},
): Caption {
  const scheduler = SCHEDULERS[params.scheduler];
  const spacing = effectiveSpacing(scheduler, model.config, params.spacing);
  const settings = {
    "Steps": params.steps,
    "Sampler": scheduler.label,
    "Schedule type": spacing === "model" ? "Uniform" : SPACINGS[spacing],
    "CFG scale": params.cfg,
    "Seed": seedOf(params, index),
    "Size": `${width}x${height}`,
    "Model": params.model,
    ...(params.speed === "fast" && { "Speed": params.speed }),
  };
  return { prompt: params.prompt, negativePrompt: params.negativePrompt, settings: { ...settings, ...more } };
}
