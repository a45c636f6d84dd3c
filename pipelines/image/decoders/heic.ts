import libheif from "libheif-js/wasm-bundle.js";
import type { RawPicture } from "./raw-picture.ts";

interface HeifImage {
  is_primary(): boolean;
  get_width(): number;
  get_height(): number;
  display(target: RawPicture, done: (filled: RawPicture | null) => void): void;
}

/** The primary picture, upright. */
export function decodeHeic(file: Uint8Array): Promise<RawPicture | null> {
  const images: HeifImage[] = new libheif.HeifDecoder().decode(file);
  const image = images.find((image) => image.is_primary());
  if (!image) return Promise.resolve(null);
  const [width, height] = [image.get_width(), image.get_height()];
  return new Promise((resolve) => image.display({ width, height, data: new Uint8Array(4 * width * height) }, resolve));
}
