import type { Image } from "imagescript";
import { encodePrompt } from "./diffusion/conditioning.ts";
import { detectPrediction } from "./diffusion/denoiser.ts";
import { guidedNetwork, takesOneChunk } from "./diffusion/guidance.ts";
import { type Latent, LATENT_CHANNELS, LATENT_SCALE, sum } from "./diffusion/latent.ts";
import { previewPlanes } from "./diffusion/preview.ts";
import { syntaxNotes } from "./diffusion/prompt.ts";
import { normalStream } from "./diffusion/random.ts";
import { effectiveSpacing, SPACINGS } from "./diffusion/schedule.ts";
import { sample, SCHEDULERS } from "./diffusion/schedulers.ts";
import { EaselError } from "./errors.ts";
import { infotext, INFOTEXT_KEYWORD } from "./image/infotext.ts";
import { imageFromPlanes, isOneColour } from "./image/pixels.ts";
import { encodePng } from "./image/png.ts";
import type { Model } from "./models/describe.ts";
import type { LoadedModel } from "./models/load.ts";
import { type Params, seedOf } from "./params.ts";
import { VERSION } from "./version.ts";

export type PipelineEvent =
  | { type: "note"; text: string }
  /** `step` steps of picture `index` are done; there is no preview before the first. */
  | { type: "step"; index: number; step: number; preview?: Uint8Array }
  | { type: "picture"; index: number; png: Uint8Array };

/** A UNet halves its latent three times, and most exports cannot undo that for an odd size. */
const SIZE_STEP = 64;

/** Text to pictures. The caller cancels by not asking for the next event. */
export async function* txt2img(loaded: LoadedModel, params: Params): AsyncGenerator<PipelineEvent, void> {
  const { model, tokenizer, textEncoder, unet } = loaded;
  const width = model.fixedSize?.width ?? Math.ceil(params.width / SIZE_STEP) * SIZE_STEP;
  const height = model.fixedSize?.height ?? Math.ceil(params.height / SIZE_STEP) * SIZE_STEP;
  const shape = [LATENT_CHANNELS, height / LATENT_SCALE, width / LATENT_SCALE];
  const noiseFrom = (seed: number): () => Latent => normalStream(seed).bind(null, shape[0] * shape[1] * shape[2]);

  const guided = params.cfg > 1 && !model.embedsGuidance;
  const prompt = await encodePrompt(params.prompt, tokenizer, textEncoder);
  const negative = guided ? await encodePrompt(params.negativePrompt, tokenizer, textEncoder) : undefined;
  const network = guidedNetwork(unet, { prompt, negative, cfg: params.cfg, shape });
  const prediction_type = model.prediction ??
    await detectPrediction(guidedNetwork(unet, { prompt, cfg: 1, shape }), noiseFrom(0)());

  const notes = [...syntaxNotes(params.prompt), ...syntaxNotes(params.negativePrompt)];
  if (params.negativePrompt && !guided) {
    notes.push(
      `The negative prompt had no effect: ${model.embedsGuidance ? "this model takes none" : "it needs CFG above 1"}`,
    );
  }
  if (takesOneChunk(unet) && Math.max(prompt.length, negative?.length ?? 0) > 1) {
    notes.push("This export reads 75 tokens at a time, so the prompt's parts were run separately and averaged");
  }
  if (width !== params.width || height !== params.height) {
    notes.push(`Drawn at ${width} × ${height}, the next size that models can work at, and cropped`);
  }
  for (const text of notes) yield { type: "note", text };

  for (let index = 0; index < params.batch; index++) {
    const seed = seedOf(params, index);
    let latent: Latent = new Float64Array();
    let step = 0;
    yield { type: "step", index, step };
    for await (
      const { x, denoised } of sample(network, { ...model.config, prediction_type }, noiseFrom(seed), params)
    ) {
      latent = x;
      const preview = imageFromPlanes({
        values: previewPlanes(denoised),
        width: shape[2],
        height: shape[1],
        black: -1,
      });
      yield { type: "step", index, step: ++step, preview: await encodePng(preview) };
    }
    const picture = await decode(loaded, latent, shape);
    picture.crop((width - params.width) >> 1, (height - params.height) >> 1, params.width, params.height);
    yield {
      type: "picture",
      index,
      png: await encodePng(picture, { [INFOTEXT_KEYWORD]: describe(model, params, seed) }),
    };
  }
}

async function decode({ model, decoder }: LoadedModel, latent: Latent, shape: number[]): Promise<Image> {
  const feed = { values: sum([1 / model.latentScale, latent]), shape };
  const [{ values, shape: size }] = await decoder.run([{ [decoder.inputs[0].name]: feed }]);
  const [width, height] = [shape[2] * LATENT_SCALE, shape[1] * LATENT_SCALE];
  if (size.join() !== [3, height, width].join()) {
    throw new EaselError(
      `The VAE decoder gave ${
        size.join(" × ")
      } values for a ${width} × ${height} picture: it does not belong to Stable Diffusion 1 or 2`,
    );
  }
  const picture = imageFromPlanes({ values, width, height, black: model.decodedBlack });
  if (isOneColour(picture)) {
    throw new EaselError(
      "The VAE decoder gave a picture of one flat colour. Its weights are damaged or the platform miscalculates: try the CPU or another export",
    );
  }
  return picture;
}

function describe(model: Model, params: Params, seed: number): string {
  const scheduler = SCHEDULERS[params.scheduler];
  const spacing = effectiveSpacing(scheduler, model.config, params.spacing);
  return infotext(params.prompt, params.negativePrompt, {
    "Steps": params.steps,
    "Sampler": scheduler.label,
    "Schedule type": spacing === "model" ? "Uniform" : SPACINGS[spacing],
    "CFG scale": params.cfg,
    "Seed": seed,
    "Size": `${params.width}x${params.height}`,
    "Model": params.model,
    "Version": `Easel ${VERSION}`,
  });
}
