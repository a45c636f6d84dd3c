import type { Image } from "imagescript";
import { detectPrediction, type Network } from "../diffusion/denoiser.ts";
import { previewPlanes } from "../diffusion/latent-preview.ts";
import { INPAINT_CHANNELS, type Latent, LATENT_CHANNELS } from "../diffusion/latents.ts";
import { holdingOutside, type Hole, outsideFrom, showingHole } from "../diffusion/masking.ts";
import { noiseOf } from "../diffusion/noise.ts";
import { promptNotes } from "../diffusion/prompts/notes.ts";
import type { Pass } from "../diffusion/prompts/scheduling.ts";
import { normalStream } from "../diffusion/random.ts";
import { planSteps } from "../diffusion/schedule.ts";
import { endsAbruptly, sample, SCHEDULERS, type Start } from "../diffusion/schedulers.ts";
import { shortcutsFor } from "../diffusion/shortcuts.ts";
import type { LoadedModel } from "../engine/load.ts";
import { decode, latentShape } from "../engine/vae.ts";
import { composedNetwork, takesOneChunk } from "../families/sd/unet-inputs.ts";
import type { Size } from "../image/geometry.ts";
import { imageFromPlanes } from "../image/pixels.ts";
import { encodePng } from "../image/png.ts";
import { type DiffusionParams, seedsOf } from "../request/params.ts";
import { type Events, notes } from "./events.ts";
import { promptReader } from "./prompt-reader.ts";

/** Diffuses one picture of a batch: from noise unless there is a start, and everywhere unless there is a hole. */
export type Painter = (index: number, from?: { start?: Start; hole?: Hole }) => Events<Image>;

/**
 * Reads the prompts once for a whole batch, and notes what of them cannot be followed. A highres pass gives the steps of
 * the first one as `earlierSteps`.
 */
export async function* preparePainter(
  loaded: LoadedModel,
  params: DiffusionParams,
  size: Size,
  earlierSteps?: number,
): Events<Painter> {
  const { model, unet } = loaded;
  const [, rows, columns] = latentShape(size);
  const length = LATENT_CHANNELS * rows * columns;
  const shape = latentShape(size, model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS);

  const callsAStep = SCHEDULERS[params.scheduler].callsTwice ? 2 : 1;
  const passOf = (steps: number): Pass => ({
    calls: steps * callsAStep,
    earlierCalls: earlierSteps && earlierSteps * callsAStep,
  });
  const readAt = promptReader(loaded, params);
  const { parts, negative } = await readAt(0, passOf(params.steps));
  yield* notes(
    ...promptNotes(params, passOf(params.steps).calls),
    (params.variationSeed ?? -1) >= 0 && !params.variationStrength &&
      "The variation seed had no effect: it needs a variation strength above 0",
    endsAbruptly(params, model.config) &&
      "Beta spacing leaves too few of these steps at low noise, which can burn the picture: use more, or Karras spacing",
    params.negativePrompt && !negative &&
      `The negative prompt had no effect: ${model.embedsGuidance ? "this model takes none" : "it needs CFG above 1"}`,
    takesOneChunk(unet) && [...parts, negative].some((reading) => reading && reading.chunks.length > 1) &&
      "This export reads 75 tokens at a time, so the prompt's parts were run separately and averaged",
  );

  const plain = composedNetwork(unet, { parts: parts.slice(0, 1), cfg: 1, shape });
  const probe = model.inpaints
    ? showingHole(plain, { cells: new Uint8Array(rows * columns).fill(1), kept: new Float64Array(length) })
    : plain;
  const prediction_type = model.prediction ??= await detectPrediction(probe, normalStream(0)(length));
  const config = { ...model.config, prediction_type };

  return async function* (index, { start, hole } = {}) {
    let [step, calls] = [0, 0];
    const steps = planSteps(params.steps, start?.strength).run;
    const shortcuts = params.speed === "fast"
      ? shortcutsFor(steps, SCHEDULERS[params.scheduler].fewestStepsToSkip)
      : [];
    const whole: Network = async (sample, timestep) => {
      const readings = await readAt(calls++, passOf(steps));
      return composedNetwork(unet, { ...readings, cfg: params.cfg, shape, shortcut: () => shortcuts[step] })(
        sample,
        timestep,
      );
    };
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
