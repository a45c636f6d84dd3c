import { latentShape as shapeIn } from "../../../pipelines/diffusion/latents.ts";
import { decodedBy, loadTinyDecoder, softerNote } from "../../../pipelines/engine/tiny-decoder.ts";
import type { Loaded } from "../../../pipelines/families/family.ts";
import { SD_LATENT } from "../../../pipelines/families/sd/latent-format.ts";
import type { Size } from "../../../pipelines/image/geometry.ts";
import type { TinyDecoder } from "../../../pipelines/models/describe-enhancer.ts";
import { decodes } from "../../../pipelines/models/describe-tiny-autoencoder.ts";

export * from "../../../pipelines/engine/vae.ts";

export const latentShape = (size: Size, channels = SD_LATENT.channels): number[] =>
  shapeIn(size, { ...SD_LATENT, channels });

export async function withTinyDecoder<L extends Loaded>(loaded: L, tiny?: TinyDecoder): Promise<L> {
  const { model, decoder: { source }, notes = [] } = loaded;
  if (!tiny || !model.takesTinyDecoder || !decodes(tiny, model)) return loaded;
  await loaded.decoder[Symbol.asyncDispose]();
  const decoder = await loadTinyDecoder(tiny, source.platform);
  loaded.sessions.push(decoder);
  return { ...loaded, model: decodedBy(model, tiny), decoder, notes: [...notes, softerNote(tiny)] };
}
