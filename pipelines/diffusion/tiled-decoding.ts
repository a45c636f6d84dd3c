// A VAE's working memory grows with the picture. In overlapping tiles that fade into each other, it does not.

import { type Span, spans } from "../enhance/tiles.ts";
import { clamp, scaled, type Size } from "../image/geometry.ts";
import { type Latent, LATENT_SCALE } from "./latents.ts";

/** In latent cells. */
const TILING = { side: 80, fixed: false, margin: 8, multiple: 8 };

/** For each value along a tile's side. It is nothing at an inner edge, where the network lacked context. */
function fade({ start, size }: Span, length: number, scale: number): number[] {
  return Array.from({ length: size * scale }, (_, pixel) => {
    const cell = (pixel + 0.5) / scale;
    const inside = Math.min(start > 0 ? cell : Infinity, start + size < length ? size - cell : Infinity);
    const share = clamp((inside - 2) / (2 * TILING.margin - 4), 0, 1);
    return share * share * (3 - 2 * share);
  });
}

/** The tiles down and across. `cell` is the pixels along a latent cell, and `side` the most along a tile. */
export function tilesOf({ width, height }: Size, cell: number, side = TILING.side * cell): Span[][] {
  // A picture's sides are multiples of 64 pixels, and of nothing larger.
  const tiling = { ...TILING, side: side / cell, multiple: Math.min(TILING.multiple, 64 / cell) };
  return [height, width].map((length) => spans(length / cell, tiling));
}

/** Values along a latent cell, in what a network takes and in what it gives. */
interface Scales {
  from: number;
  to: number;
}

/** `run` is given each tile's planes, and the tile's size in latent cells. */
export async function inTiles<Planes extends Float32Array | Latent>(
  planes: Planes,
  [downs, acrosses]: Span[][],
  { from, to }: Scales,
  run: (tile: Planes | Latent, cells: Size) => Promise<Float32Array>,
): Promise<Float32Array> {
  const [rows, columns] = [downs, acrosses].map((all) => all[all.length - 1].to);
  const [channels, area] = [planes.length / (rows * columns * from ** 2), rows * columns * to ** 2];
  if (downs.length * acrosses.length === 1) return await run(planes, { width: columns, height: rows });
  const weights = new Float32Array(area);
  let joined = new Float32Array();
  for (const down of downs) {
    for (const across of acrosses) {
      const [height, width] = [from * down.size, from * across.size];
      const cut = new Float64Array(channels * height * width).map((_, i) => {
        const line = Math.floor(i / width);
        const row = from * (Math.floor(line / height) * rows + down.start) + line % height;
        return planes[from * (row * columns + across.start) + i % width];
      });
      const tile = await run(cut, { width: across.size, height: down.size });
      const [fadeDown, fadeAcross] = [fade(down, rows, to), fade(across, columns, to)];
      const [count, corner] = [fadeDown.length * fadeAcross.length, to * (down.start * to * columns + across.start)];
      if (joined.length === 0) joined = new Float32Array(tile.length / count * area);
      for (let value = 0; value < count; value++) {
        const [x, y] = [value % fadeAcross.length, Math.floor(value / fadeAcross.length)];
        const [at, weight] = [corner + y * to * columns + x, fadeDown[y] * fadeAcross[x]];
        weights[at] += weight;
        for (let plane = 0; plane * count < tile.length; plane++) {
          joined[plane * area + at] += weight * tile[plane * count + value];
        }
      }
    }
  }
  return joined.map((value, i) => value / weights[i % area]);
}

/** Gives three planes, as `decode` does for each tile. `scale` is the pixels along a latent cell. */
export function decodeInTiles(
  latent: Latent,
  size: Size,
  decode: (latent: Latent, size: Size) => Promise<Float32Array>,
  scale = LATENT_SCALE,
): Promise<Float32Array> {
  return inTiles(
    latent,
    tilesOf(size, scale),
    { from: 1, to: scale },
    (tile, cells) => decode(tile, scaled(cells, scale)),
  );
}
