import { join } from "node:path";
import { Image } from "imagescript";
import { REFERENCE } from "./fixtures.ts";

export const PORTRAIT = join(REFERENCE, "portrait.jpg");
export const edit = (name) => Deno.readFileSync(join(REFERENCE, "edits", `${name}.png`));
export const decoded = (png) => Image.decode(new Uint8Array(png));
export const pixel = ({ bitmap, width }, x, y) => [...bitmap.subarray(4 * (y * width + x), 4 * (y * width + x + 1))];

/** `colourAt` gives red, green, blue and, unless the pixel is opaque, alpha. */
export function drawn(width, height, colourAt) {
  const image = new Image(width, height);
  image.bitmap.fill(255);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) image.bitmap.set(colourAt(x, y), 4 * (y * width + x));
  }
  return image;
}

/** No two neighbours are alike, so a shift by one pixel shows. */
export const pattern = (width, height) => drawn(width, height, (x, y) => [x * 7 % 256, y * 11 % 256, (x + y) % 256]);

/** How many pixels of `before` differ in `after`, where it lies at `left` and `top`, and the box around them. */
export function changes(before, after, { left = 0, top = 0 } = {}) {
  const box = { count: 0, left: Infinity, top: Infinity, right: -1, bottom: -1 };
  const [a, b] = [before, after].map(({ bitmap }) => new Uint32Array(bitmap.buffer));
  for (let y = 0; y < before.height; y++) {
    for (let x = 0; x < before.width; x++) {
      if (a[y * before.width + x] === b[(top + y) * after.width + left + x]) continue;
      box.count++;
      [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
      [box.top, box.bottom] = [Math.min(box.top, y), y];
    }
  }
  return box;
}
