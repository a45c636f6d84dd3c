// Between pictures and latents.

import { join } from "node:path";
import type { Image } from "imagescript";
import { type Latent, LATENT_CHANNELS, LATENT_SCALE, sum } from "../diffusion/latent.ts";
import { EaselError } from "../errors.ts";
import { showSize, type Size } from "../image/geometry.ts";
import { imageFromPlanes, planesFromImage } from "../image/pixels.ts";
import { withoutNoise } from "../onnx/rewrite.ts";
import { Session } from "../onnx/session.ts";
import type { LoadedModel } from "./load.ts";

export function latentShape({ width, height }: Size, channels = LATENT_CHANNELS): number[] {
  return [channels, height / LATENT_SCALE, width / LATENT_SCALE];
}

function misfit(part: string, shape: number[], size: Size): EaselError {
  return new EaselError(
    `The VAE ${part} gave ${shape.join(" × ")} values for a ${showSize(size)} picture: ` +
      "it does not belong to Stable Diffusion 1 or 2",
  );
}

/**
 * The mean of the encoder's distribution. A sample of it differs by less than shows, and could not be repeated on
 * exports that draw it inside the graph. Pixels in `hole` are read as middle grey, as inpainting models expect.
 */
export async function encode(loaded: LoadedModel, picture: Image, hole?: Uint8Array): Promise<Latent> {
  const { folder, encoder } = loaded.model;
  if ("missing" in encoder) throw new EaselError(encoder.missing);
  const path = join(folder.path, encoder.file);
  const session = loaded.encoder ??= await Session.load(
    { path, part: "VAE encoder", platform: loaded.unet.source.platform },
    encoder.drawsNoise ? withoutNoise(await Deno.readFile(path)) : undefined,
  );
  const planes = planesFromImage(picture, encoder.black);
  const values = hole ? planes.map((value, i) => hole[i % hole.length] ? (1 + encoder.black) / 2 : value) : planes;
  const [output] = await session.run([{
    [session.inputs[0].name]: { values, shape: [3, picture.height, picture.width] },
  }]);
  // With twice the channels, the second half is the variance.
  const fits = [1, 2].some((n) => output.shape.join() === latentShape(picture, n * LATENT_CHANNELS).join());
  if (!fits) throw misfit("encoder", output.shape, picture);
  return sum([encoder.latentScale, output.values.subarray(0, latentShape(picture).reduce((a, b) => a * b))]);
}

export async function decode({ model, decoder }: LoadedModel, latent: Latent, size: Size): Promise<Image> {
  const feed = { values: sum([1 / model.latentScale, latent]), shape: latentShape(size) };
  const [{ values, shape }] = await decoder.run([{ [decoder.inputs[0].name]: feed }]);
  if (shape.join() !== [3, size.height, size.width].join()) throw misfit("decoder", shape, size);
  return imageFromPlanes({ values, width: size.width, height: size.height, black: model.decodedBlack });
}
