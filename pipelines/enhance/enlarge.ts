import { Image } from "imagescript";
import { isOpaque } from "../image/composite.ts";
import { type Rectangle, sameSize, type Size } from "../image/geometry.ts";
import { LANCZOS_LOBES, type Patch, resampleInto } from "../image/lanczos.ts";
import { desaturate, isGrey } from "../image/pixels.ts";
import { imageFrom, sharpFrom } from "../image/resample.ts";
import { reflected, type Span, spans } from "./tiles.ts";

/** Something that enlarges one tile by a whole factor. */
export interface Enlarger {
  scale: number;
  multiple: number;
  /** The source pixels of context that it needs. */
  margin: number;
  tile: Size;
  /** Whether it takes tiles of that size only. */
  fixed: boolean;
  run: (tile: Image) => Promise<Image>;
}

/** Leaves all the work to the resampling. */
export const PLAIN: Enlarger = {
  scale: 1,
  multiple: 1,
  margin: 0,
  tile: { width: 512, height: 512 },
  fixed: false,
  run: (tile) => Promise.resolve(tile),
};

const [COLOURS, ALPHA] = [[0, 1, 2], [3]];

/** Transparent pixels often hide black, which would be drawn into the edge as a dark fringe. */
async function withColoursSpread(source: Image): Promise<Image> {
  const spread = await imageFrom(sharpFrom(source).blur({ sigma: 3, precision: "float", minAmplitude: 0.02 }));
  const { bitmap } = spread;
  for (let at = 0; at < bitmap.length; at += 4) {
    const hidden = source.bitmap[at + 3] === 0;
    for (let i = hidden ? 3 : 0; i < 4; i++) bitmap[at + i] = source.bitmap[at + i];
  }
  return spread;
}

function tileOf(source: Image, across: Span, down: Span): Image {
  const tile = new Image(across.size, down.size);
  const [from, to] = [source, tile].map(({ bitmap }) => new Uint32Array(bitmap.buffer));
  for (let y = 0; y < down.size; y++) {
    const row = reflected(down.start + y, source.height) * source.width;
    for (let x = 0; x < across.size; x++) {
      to[y * across.size + x] = from[row + reflected(across.start + x, source.width)];
    }
  }
  return tile;
}

function copyInto(target: Image, { x, y, width, height }: Rectangle, patch: Patch): void {
  for (let row = y; row < y + height; row++) {
    const start = 4 * ((row - patch.y) * patch.image.width + x - patch.x);
    target.bitmap.set(patch.image.bitmap.subarray(start, start + 4 * width), 4 * (row * target.width + x));
  }
}

/**
 * Takes a picture to any size, a tile at a time, and yields the tiles done and their total. Each tile goes through the
 * enlarger and then straight to the final size, so the picture never exists at the enlarger's own scale.
 */
export async function* enlarge(picture: Image, enlarger: Enlarger, size: Size): AsyncGenerator<number[], Image> {
  const { scale, run } = enlarger;
  const opaque = isOpaque(picture);
  // A network treats its three channels differently, and would tint a grey picture's edges.
  const staysGrey = enlarger !== PLAIN && isGrey(picture);
  const source = opaque ? picture : await withColoursSpread(picture);
  const enlarged = { width: source.width * scale, height: source.height * scale };
  const [columns, rows] = (["width", "height"] as const).map((side) => {
    const lobes = Math.ceil(LANCZOS_LOBES / Math.min(size[side] / source[side], scale)) + 1;
    const margin = enlarger.margin + (sameSize(size, enlarged) && opaque ? 0 : lobes);
    return spans(source[side], { ...enlarger, side: enlarger.tile[side], margin });
  });
  const result = new Image(size.width, size.height);
  result.bitmap.fill(255);
  let done = 0;
  yield [done, rows.length * columns.length];
  for (const down of rows) {
    for (const across of columns) {
      const [x, right] = [across.from, across.to].map((at) => Math.round(at * size.width / source.width));
      const [y, bottom] = [down.from, down.to].map((at) => Math.round(at * size.height / source.height));
      const area = { x, y, width: right - x, height: bottom - y };
      const tile = tileOf(source, across, down);
      const image = staysGrey ? desaturate(await run(tile)) : await run(tile);
      const patch = { image, x: across.start * scale, y: down.start * scale, whole: enlarged };
      if (sameSize(size, enlarged)) copyInto(result, area, patch);
      else resampleInto(result, area, patch, COLOURS);
      if (!opaque) resampleInto(result, area, { image: tile, x: across.start, y: down.start, whole: source }, ALPHA);
      yield [++done, rows.length * columns.length];
    }
  }
  return result;
}
