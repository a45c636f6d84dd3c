// imagescript holds the pixels, and sharp resamples them: imagescript only has nearest neighbour.

import { Image } from "imagescript";
import sharp, { type Sharp } from "sharp";
import { type Borders, type Rectangle, sameSize, type Size } from "./geometry.ts";

// Its cache would keep the pixels of pictures that are never asked for twice.
sharp.cache(false);

export function sharpFrom({ width, height, bitmap }: Size & { bitmap: Uint8Array | Uint8ClampedArray }): Sharp {
  return sharp(bitmap, { raw: { width, height, channels: 4 } });
}

export async function imageFrom(pixels: Sharp): Promise<Image> {
  const { data, info } = await pixels.toColourspace("srgb").ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  const image = new Image(info.width, info.height);
  image.bitmap.set(data);
  return image;
}

/** Shrinks by Lanczos and enlarges by a cubic. A picture that has the size already is returned itself. */
export async function resized(image: Image, size: Size, fit: "fill" | "cover" = "fill"): Promise<Image> {
  return sameSize(image, size) ? image : await imageFrom(sharpFrom(image).resize(size.width, size.height, { fit }));
}

export function cropped(image: Image, { x, y, width, height }: Rectangle): Image {
  const part = new Image(width, height);
  for (let row = 0; row < height; row++) {
    const start = 4 * ((y + row) * image.width + x);
    part.bitmap.set(image.bitmap.subarray(start, start + 4 * width), 4 * row * width);
  }
  return part;
}

/** Adds borders of a colour, or else of the nearest edge pixels. */
export function extended(image: Image, { left, right, top, bottom }: Borders, colour?: string): Promise<Image> {
  const extendWith = colour ? "background" : "copy";
  return imageFrom(sharpFrom(image).extend({ left, right, top, bottom, extendWith, background: colour }));
}

/** A page shows a picture with a longer side than this by its thumbnail. */
export const THUMBNAIL_SIDE = 2048;

export async function thumbnail(path: string, side = THUMBNAIL_SIDE): Promise<Uint8Array<ArrayBuffer>> {
  const small = sharp(path).resize(side, side, { fit: "inside", withoutEnlargement: true });
  return new Uint8Array(await small.webp({ quality: 88, effort: 0 }).toBuffer());
}
