// A decoder's working memory grows with the picture. In overlapping tiles that fade into each other, it does not.

import { type Span, spans } from "../enhance/tiles.ts";
import { areaOf, clamp, type Size } from "../image/geometry.ts";
import { type Latent, LATENT_SCALE } from "./latents.ts";

/** In latent cells. */
const TILING = { side: 80, fixed: false, margin: 8, multiple: 8 };

/** For each pixel of a tile's side. It is nothing at an inner edge, where the decoder lacked context. */
function fade({ start, size }: Span, length: number, scale: number): number[] {
  return Array.from({ length: size * scale }, (_, pixel) => {
    const cell = (pixel + 0.5) / scale;
    const inside = Math.min(start > 0 ? cell : Infinity, start + size < length ? size - cell : Infinity);
    const share = clamp((inside - 2) / (2 * TILING.margin - 4), 0, 1);
    return share * share * (3 - 2 * share);
  });
}

/** Gives three planes, as `decode` does for each tile. `scale` is the pixels along a latent cell. */
export async function decodeInTiles(
  latent: Latent,
  size: Size,
  decode: (latent: Latent, size: Size) => Promise<Float32Array>,
  scale = LATENT_SCALE,
): Promise<Float32Array> {
  const [rows, columns, area] = [size.height / scale, size.width / scale, areaOf(size)];
  const [planes, weights] = [new Float32Array(3 * area), new Float32Array(area)];
  // A picture's sides are multiples of 64 pixels, and of nothing larger.
  const tiling = { ...TILING, multiple: Math.min(TILING.multiple, 64 / scale) };
  for (const down of spans(rows, tiling)) {
    for (const across of spans(columns, tiling)) {
      const cells = new Float64Array(latent.length / (rows * columns) * down.size * across.size).map((_, i) => {
        const line = Math.floor(i / across.size);
        const row = Math.floor(line / down.size) * rows + down.start + line % down.size;
        return latent[row * columns + across.start + i % across.size];
      });
      const [fadeDown, fadeAcross] = [fade(down, rows, scale), fade(across, columns, scale)];
      const tile = await decode(cells, { width: fadeAcross.length, height: fadeDown.length });
      const corner = scale * (down.start * size.width + across.start);
      for (let pixel = 0, count = tile.length / 3; pixel < count; pixel++) {
        const [x, y] = [pixel % fadeAcross.length, Math.floor(pixel / fadeAcross.length)];
        const [at, weight] = [corner + y * size.width + x, fadeDown[y] * fadeAcross[x]];
        weights[at] += weight;
        for (let plane = 0; plane < 3; plane++) planes[plane * area + at] += weight * tile[plane * count + pixel];
      }
    }
  }
  return planes.map((value, i) => value / weights[i % area]);
}
