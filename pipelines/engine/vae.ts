// Between pictures and latents.

import type { Image } from "imagescript";
import { EaselError } from "../../lib/errors.ts";
import { type Encoded, type Latent, latentShape, sum } from "../diffusion/latents.ts";
import { decodeInTiles } from "../diffusion/tiled-decoding.ts";
import type { Loaded } from "../families/family.ts";
import { areaOf, clamp, showSize, type Size } from "../image/geometry.ts";
import { imageFromPlanes, planesFromImage } from "../image/pixels.ts";
import type { TinyDecoder } from "../models/describe-enhancer.ts";
import { Session } from "../onnx/session.ts";

function misfit(part: string, shape: number[], size: Size): EaselError {
  return new EaselError(
    `The VAE ${part} gave ${shape.join(" × ")} values for a ${showSize(size)} picture: ` +
      "it belongs to another family of models",
  );
}

/** The mean of the encoder's distribution. A sample of it differs by less than shows. */
export async function encode(loaded: Loaded, picture: Image, hole?: Uint8Array): Promise<Latent> {
  return (await encodeDistribution(loaded, picture, hole)).latent;
}

/** Pixels in `hole` are read as middle grey, as inpainting models expect. */
export async function encodeDistribution(loaded: Loaded, picture: Image, hole?: Uint8Array): Promise<Encoded> {
  const { encoder, latent: format } = loaded.model;
  if ("missing" in encoder) throw new EaselError(encoder.missing);
  if (!loaded.loadEncoder) throw new Error("Cannot encode: the family describes an encoder, and loads none");
  const session = loaded.encoder ??= await loaded.loadEncoder();
  const planes = planesFromImage(picture, encoder.black);
  const values = hole ? planes.map((value, i) => hole[i % hole.length] ? (1 + encoder.black) / 2 : value) : planes;
  const [output] = await session.run([{
    [session.inputs[0].name]: { values, shape: [3, picture.height, picture.width] },
  }]);
  // With twice the channels, the second half is the variance's logarithm.
  const [channels, rows, columns] = latentShape(picture, format);
  const fits = [1, 2].some((n) => output.shape.join() === [n * channels, rows, columns].join());
  if (!fits) throw misfit("encoder", output.shape, picture);
  const length = channels * rows * columns;
  const latent = sum([encoder.latentScale, output.values.subarray(0, length)]);
  // An export that draws its sample inside the graph keeps the variance to itself.
  if (output.values.length === length) {
    return {
      latent,
      deviation: encoder.drawsNoise ? latent.map(() => 0) : undefined,
    };
  }
  const deviation = output.values.subarray(length).map((log) => Math.exp(clamp(log, -30, 20) / 2));
  return { latent, deviation: sum([encoder.latentScale, deviation]) };
}

export async function withTinyDecoder<L extends Loaded>(loaded: L, tiny?: TinyDecoder): Promise<L> {
  const { model, decoder: { source }, notes = [] } = loaded;
  if (!tiny || !model.takesTinyDecoder) return loaded;
  await loaded.decoder[Symbol.asyncDispose]();
  const decoder = await Session.load({ path: tiny.path, part: "TAESD decoder", platform: source.platform });
  loaded.sessions.push(decoder);
  return {
    ...loaded,
    model: { ...model, latentScale: 1, decodedBlack: tiny.black },
    decoder,
    notes: [...notes, "Decoded by TAESD, which is softer than the model's own decoder"],
  };
}

/** Up to this area, a picture is decoded whole. */
const WHOLE_AREA = 768 * 768;

export async function decode({ model, decoder }: Loaded, latent: Latent, size: Size): Promise<Image> {
  const decodePart = async (values: Latent, part: Size): Promise<Float32Array> => {
    const [output] = await decoder.run([{
      [decoder.inputs[0].name]: { values, shape: latentShape(part, model.latent) },
    }]);
    if (output.shape.join() !== [3, part.height, part.width].join()) throw misfit("decoder", output.shape, part);
    return output.values;
  };
  const scaled = sum([1 / model.latentScale, latent]);
  const whole = areaOf(size) <= WHOLE_AREA || model.fixedSize;
  const values = await (whole ? decodePart(scaled, size) : decodeInTiles(scaled, size, decodePart, model.latent.cell));
  return imageFromPlanes({ values, width: size.width, height: size.height, black: model.decodedBlack });
}
