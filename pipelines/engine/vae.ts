// Between pictures and latents.

import type { Image } from "imagescript";
import { EaselError } from "../../lib/errors.ts";
import { type Encoded, type Latent, latentShape, sum } from "../diffusion/latents.ts";
import { inTiles, tilesOf } from "../diffusion/tiled-decoding.ts";
import { type Span, wholeSpan } from "../enhance/tiles.ts";
import type { Loaded } from "../families/family.ts";
import type { Model } from "../families/model.ts";
import { areaOf, clamp, sameSize, scaled, showSize, type Size } from "../image/geometry.ts";
import { imageFromPlanes, planesFromImage } from "../image/pixels.ts";
import type { Session } from "../onnx/session.ts";
import { countOf } from "../weights/stored-tensor.ts";
import { GPU } from "./gpu/gpu.ts";
import { THRIFTS } from "./gpu/thrift.ts";
import { levelOf } from "./load-on-gpu.ts";

/** Up to these areas a picture is taken whole, memory allowing. Tiles differ a little in colour from the whole. */
export const WHOLE_AREA = { decoder: 768 * 768, encoder: 1024 * 1024 };

function misfit(part: string, shape: number[], size: Size): EaselError {
  return new EaselError(
    `The VAE ${part} gave ${shape.join(" × ")} values for a ${showSize(size)} picture: ` +
      "it belongs to another family of models",
  );
}

/** The largest tiles that there is memory for, which may be one of the whole picture. */
function tilesFor(
  model: Model,
  session: Session,
  size: Size,
  wholeArea: number,
  shapeOf: (tile: Size) => number[],
): Span[][] {
  const { cell } = model.latent;
  function tilesAt(level: number): Span[][] {
    const { tileSide } = THRIFTS[level];
    const isWhole = model.fixedSize || areaOf(size) <= (tileSide ? tileSide ** 2 : wholeArea);
    return isWhole ? [size.height, size.width].map((side) => [wholeSpan(side / cell)]) : tilesOf(size, cell, tileSide);
  }
  const sizeOf = ([[down], [across]]: Span[][]): Size => scaled({ width: across.size, height: down.size }, cell);
  const latentSides = latentShape(size, model.latent).slice(1);
  const tiles = tilesAt(levelOf(session, (level) => shapeOf(sizeOf(tilesAt(level))), latentSides));
  if (GPU.memory.floor === 0 && !sameSize(sizeOf(tiles), sizeOf(tilesAt(0)))) {
    GPU.notes.add(`The ${session.source.part} worked in tiles of ${showSize(sizeOf(tiles))}, ${GPU.toFit}`);
  }
  return tiles;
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
  const shapeOf = ({ width, height }: Size): number[] => [3, height, width];
  const encodePart = async (values: ArrayLike<number>, cells: Size): Promise<Float32Array> => {
    const part = scaled(cells, format.cell);
    const [output] = await session.run([{ [session.inputs[0].name]: { values, shape: shapeOf(part) } }]);
    // With twice the channels, the second half is the variance's logarithm.
    const fits = [1, 2].some((n) => output.shape.join() === [n * format.channels, cells.height, cells.width].join());
    if (!fits) throw misfit("encoder", output.shape, part);
    return output.values;
  };
  const tiles = tilesFor(loaded.model, session, picture, WHOLE_AREA.encoder, shapeOf);
  const output = await inTiles(values, tiles, { from: format.cell, to: 1 }, encodePart);
  const length = countOf(latentShape(picture, format));
  const latent = sum([encoder.latentScale, output.subarray(0, length)]);
  // An export that draws its sample inside the graph keeps the variance to itself.
  if (output.length === length) {
    return {
      latent,
      deviation: encoder.drawsNoise ? latent.map(() => 0) : undefined,
    };
  }
  const deviation = output.subarray(length).map((log) => Math.exp(clamp(log, -30, 20) / 2));
  return { latent, deviation: sum([encoder.latentScale, deviation]) };
}

export async function decode(
  { model, decoder, decodeQuickly }: Pick<Loaded, "model" | "decoder" | "decodeQuickly">,
  latent: Latent,
  size: Size,
): Promise<Image> {
  if (decodeQuickly) return await decodeQuickly(latent, size);
  const { cell } = model.latent;
  const decodePart = async (values: Latent, cells: Size): Promise<Float32Array> => {
    const part = scaled(cells, cell);
    const [output] = await decoder.run([{
      [decoder.inputs[0].name]: { values, shape: latentShape(part, model.latent) },
    }]);
    if (output.shape.join() !== [3, part.height, part.width].join()) throw misfit("decoder", output.shape, part);
    return output.values;
  };
  const tiles = tilesFor(model, decoder, size, WHOLE_AREA.decoder, (part) => latentShape(part, model.latent));
  const values = await inTiles(sum([1 / model.latentScale, latent]), tiles, { from: 1, to: cell }, decodePart);
  return imageFromPlanes({ values, width: size.width, height: size.height, black: model.decodedBlack });
}
