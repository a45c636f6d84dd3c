// Loads TAESD, and puts it in the place of a model's own decoder.

import type { Image } from "imagescript";
import { DeviceMemoryError, EaselError, messageOf } from "../../lib/errors.ts";
import type { Variant } from "../addons/addon.ts";
import type { Latent } from "../diffusion/latents.ts";
import { taesdDecoder } from "../enhance/taesd.ts";
import type { Loaded, Loading } from "../families/family.ts";
import type { Model } from "../families/model.ts";
import type { Size } from "../image/geometry.ts";
import { isOneColour } from "../image/pixels.ts";
import type { TinyDecoder } from "../models/describe-enhancer.ts";
import { decodes, factsOf } from "../models/describe-tiny-autoencoder.ts";
import { documentOf } from "../onnx/build.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { Session } from "../onnx/session.ts";
import { readWeights } from "../weights/read.ts";
import { loadOnDevice } from "./load.ts";
import { loadEnhancer } from "./load-enhancer.ts";
import type { Device } from "./plan.ts";
import { decode } from "./vae.ts";

export async function loadTinyDecoder(tiny: TinyDecoder, platform: PlatformId): Promise<Session> {
  const source = { path: tiny.path, part: `${factsOf(tiny).title} decoder`, platform };
  if (/\.onnx$/i.test(tiny.path)) return await loadEnhancer(source);
  const plan = taesdDecoder(await readWeights(tiny.path))();
  // A ReLU can turn NaN into zero, and so hide it.
  if (plan.weights?.some(({ values }) => !Array.from(values).every(Number.isFinite))) {
    throw new EaselError("It has NaN or infinite weights: download it again");
  }
  return await loadEnhancer(source, documentOf(plan));
}

/** The model as it is when `tiny` decodes for it. */
export function decodedBy<M extends Model>(model: M, tiny: TinyDecoder): M {
  return { ...model, latentScale: 1, decodedBlack: tiny.black };
}

/** `model` is from `decodedBy`. */
export async function decodeTiny(model: Model, decoder: Session, latent: Latent, size: Size): Promise<Image> {
  const picture = await decode({ model, decoder }, latent, size);
  if (isOneColour(picture)) throw new EaselError("It gave one flat colour: download it again");
  return picture;
}

export const softerNote = (tiny: TinyDecoder): string =>
  `Decoded by ${factsOf(tiny).title}, which is softer than the model's own decoder`;

/** Notes do not name the server's folders. */
export const faultOf = (tiny: TinyDecoder, error: unknown): string =>
  `${tiny.id} failed. ${messageOf(error).replaceAll(tiny.path, tiny.id).slice(0, 300)}`;

/** As `loadOnDevice`. Where `tiny` fits, the model's own decoder is loaded only once that has failed. */
export async function* loadWithTinyDecoder(
  model: Model,
  device: Device,
  variant: Variant = {},
  tiny?: TinyDecoder,
): Loading<Loaded> {
  if (!tiny || variant.vae || !model.takesTinyDecoder || !decodes(tiny, model)) {
    return yield* loadOnDevice(model, device, variant);
  }
  const faults: string[] = [];
  /** Lack of memory is for the whole job to answer, and the full decoder needs more. */
  const faultNote = (error: unknown): string => {
    if (error instanceof DeviceMemoryError) throw error;
    return `Decoded by the model's own decoder, as ${faultOf(tiny, error)}`;
  };
  const decoder = await loadTinyDecoder(tiny, device.platform).catch((error) => void faults.push(faultNote(error)));
  const loaded = yield* loadOnDevice(model, device, { ...variant, decoder });
  const notes = loaded.notes ??= [];
  notes.push(...faults);
  if (!decoder) return loaded;

  loaded.sessions.push(decoder);
  loaded.decodeQuickly = async (latent, size) => {
    try {
      const picture = await decodeTiny(decodedBy(model, tiny), decoder, latent, size);
      if (!notes.includes(softerNote(tiny))) notes.push(softerNote(tiny));
      return picture;
    } catch (error) {
      if (!loaded.loadDecoder) throw error;
      notes.splice(0, Infinity, ...notes.filter((note) => note !== softerNote(tiny)), faultNote(error));
      loaded.decoder = await loaded.loadDecoder();
      loaded.decodeQuickly = undefined;
      loaded.sessions.splice(loaded.sessions.indexOf(decoder), 1);
      await decoder[Symbol.asyncDispose]();
      return await decode(loaded, latent, size);
    }
  };
  return loaded;
}
