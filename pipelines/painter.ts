import type { Image } from "imagescript";
import { skippedLayers } from "./addons/choose.ts";
import { withoutLoraTags } from "./addons/tags.ts";
import { type Reading, readPrompt } from "./diffusion/conditioning.ts";
import { detectPrediction } from "./diffusion/denoiser.ts";
import { type Guidance, guidedNetwork, takesOneChunk } from "./diffusion/guidance.ts";
import { INPAINT_CHANNELS, type Latent, LATENT_CHANNELS } from "./diffusion/latent.ts";
import { holdingOutside, type Hole, outsideFrom, showingHole } from "./diffusion/masking.ts";
import { noiseOf } from "./diffusion/noise.ts";
import { previewPlanes } from "./diffusion/preview.ts";
import { syntaxNotes } from "./diffusion/prompt.ts";
import { normalStream } from "./diffusion/random.ts";
import { planSteps } from "./diffusion/schedule.ts";
import { sample, SCHEDULERS, type Start } from "./diffusion/schedulers.ts";
import type { Size } from "./image/geometry.ts";
import { imageFromPlanes } from "./image/pixels.ts";
import { encodePng } from "./image/png.ts";
import { type LoadedModel, textEncodersOf } from "./models/load.ts";
import { decode, latentShape } from "./models/vae.ts";
import { type DiffusionParams, seedsOf } from "./params.ts";
import { type Events, notes } from "./recipe.ts";
import { shortcutsFor } from "./speed/shortcuts.ts";

export { captionOf } from "./caption.ts";

/** Diffuses one picture of a batch: from noise unless there is a start, and everywhere unless there is a hole. */
export type Painter = (index: number, from?: { start?: Start; hole?: Hole }) => Events<Image>;

async function readPrompts(
  loaded: LoadedModel,
  params: DiffusionParams,
  guided: boolean,
): Promise<Pick<Guidance, "prompt" | "negative" | "pooled">> {
  const { model, words } = loaded;
  // SDXL reads the layer before the last.
  const skipped = skippedLayers(model, params.clipSkip) + Number(model.architecture === "sdxl");
  const read = (text: string): Promise<Reading> => readPrompt(text, textEncodersOf(loaded), { words, skipped });
  const prompt = await read(withoutLoraTags(params.prompt));
  const zeros = { chunks: [prompt.chunks[0].map(() => 0)], pooled: prompt.pooled?.map(() => 0) };
  const isZero = model.zeroesEmptyNegative && !params.negativePrompt;
  const negative = !guided ? undefined : isZero ? zeros : await read(params.negativePrompt);
  return {
    prompt: prompt.chunks,
    negative: negative?.chunks,
    pooled: { prompt: prompt.pooled, negative: negative?.pooled },
  };
}

/** Reads the prompts once for a whole batch, and notes what of them cannot be followed. */
export async function* preparePainter(loaded: LoadedModel, params: DiffusionParams, size: Size): Events<Painter> {
  const { model, unet } = loaded;
  const [, rows, columns] = latentShape(size);
  const length = LATENT_CHANNELS * rows * columns;
  const shape = latentShape(size, model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS);

  const guided = params.cfg > 1 && !model.embedsGuidance;
  const { prompt, negative, pooled } = await readPrompts(loaded, params, guided);
  yield* notes(
    ...syntaxNotes(withoutLoraTags(params.prompt)),
    ...syntaxNotes(params.negativePrompt),
    (params.variationSeed ?? -1) >= 0 && !params.variationStrength &&
      "The variation seed had no effect: it needs a variation strength above 0",
    params.negativePrompt && !guided &&
      `The negative prompt had no effect: ${model.embedsGuidance ? "this model takes none" : "it needs CFG above 1"}`,
    takesOneChunk(unet) && Math.max(prompt.length, negative?.length ?? 0) > 1 &&
      "This export reads 75 tokens at a time, so the prompt's parts were run separately and averaged",
  );

  const plain = guidedNetwork(unet, { prompt, pooled, cfg: 1, shape });
  const probe = model.inpaints
    ? showingHole(plain, { cells: new Uint8Array(rows * columns).fill(1), kept: new Float64Array(length) })
    : plain;
  const prediction_type = model.prediction ??= await detectPrediction(probe, normalStream(0)(length));
  const config = { ...model.config, prediction_type };

  return async function* (index, { start, hole } = {}) {
    let step = 0;
    const shortcuts = params.speed === "fast" ? shortcutsFor(planSteps(params.steps, start?.strength).run) : [];
    const whole = guidedNetwork(unet, {
      prompt,
      negative,
      pooled,
      cfg: params.cfg,
      shape,
      shortcut: () => shortcuts[step],
    });
    const noise = noiseOf({ ...params, ...seedsOf(params, index) }, latentShape(size));
    const held = model.inpaints ? undefined : hole;
    const steady = held && SCHEDULERS[params.scheduler].needsSteadyNetwork ? noise.next() : undefined;
    // These three draw in the order that diffusers does.
    const from = start && { ...start, latent: noise.latentOf(start) };
    const firstNoise = noise.start();
    const shown = hole && !held && { ...hole, kept: noise.latentOf({ latent: hole.kept, deviation: hole.deviation }) };
    let network = shown ? showingHole(whole, shown) : whole;
    if (held) network = holdingOutside(whole, held, config, () => steady ?? noise.next());
    const complete = (latent: Latent): Latent => held ? outsideFrom(held.kept, held.cells, latent) : latent;
    let latent: Latent = new Float64Array();
    yield { type: "step", index, step };
    for await (const { x, denoised } of sample(network, config, noise.next, params, from, firstNoise)) {
      latent = x;
      const values = previewPlanes(complete(denoised), model.architecture === "sdxl");
      const preview = await encodePng(imageFromPlanes({ values, width: columns, height: rows, black: -1 }));
      yield { type: "step", index, step: ++step, preview };
    }
    return await decode(loaded, complete(latent), size);
  };
}
