// Pillow's Gaussian blur of sigma 5, bit for bit, which onnx-web's mask filters and noise are made of.

/** A box of radius 4.45 in 24-bit fixed point: nine whole pixels, and a share of the next on each side. */
const INNER = 1694668;
const OUTER = 762602;
const REACH = 5;

/** Three box passes along each row. The result is transposed, so that a second call does the columns. */
function blurRows(plane: Uint8Array, width: number): Uint8Array {
  const height = plane.length / width;
  const result = new Uint8Array(plane.length);
  const line = new Uint8Array(width);
  const padded = new Uint8Array(width + 2 * REACH);
  for (let y = 0; y < height; y++) {
    line.set(plane.subarray(y * width, (y + 1) * width));
    for (let pass = 0; pass < 3; pass++) {
      padded.fill(line[0], 0, REACH).fill(line[width - 1], REACH + width).set(line, REACH);
      let inner = 0;
      for (let x = 1; x < 2 * REACH; x++) inner += padded[x];
      for (let x = 0; x < width; x++) {
        line[x] = (INNER * inner + OUTER * (padded[x] + padded[x + 2 * REACH]) + 2 ** 23) >>> 24;
        inner += padded[x + 2 * REACH] - padded[x + 1];
      }
    }
    for (let x = 0; x < width; x++) result[x * height + y] = line[x];
  }
  return result;
}

/** `plane` holds one channel, row after row. */
export function blurred(plane: Uint8Array, width: number): Uint8Array {
  return blurRows(blurRows(plane, width), plane.length / width);
}
