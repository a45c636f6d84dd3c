import { Image } from "imagescript";
import { clamp, type Size } from "./geometry.ts";

/** For each target pixel along a side, the two source pixels around its centre, and the second one's share. */
function neighbours(from: number, to: number): number[][] {
  return Array.from({ length: to }, (_, i) => {
    const centre = clamp((i + 0.5) * from / to - 0.5, 0, from - 1);
    return [Math.floor(centre), Math.ceil(centre), centre % 1];
  });
}

/** Rounds after each direction, and halves upwards, as Pillow does. */
const mix = (a: number, b: number, share: number): number => Math.round(a + (b - a) * share);

export function enlargedBilinearly({ bitmap, width, height }: Image, size: Size): Image {
  const result = new Image(size.width, size.height);
  const columns = neighbours(width, size.width);
  let at = 0;
  for (const [top, bottom, down] of neighbours(height, size.height)) {
    for (const [left, right, across] of columns) {
      for (let channel = 0; channel < 4; channel++) {
        const [upper, lower] = [4 * top * width + channel, 4 * bottom * width + channel];
        result.bitmap[at++] = mix(
          mix(bitmap[upper + 4 * left], bitmap[upper + 4 * right], across),
          mix(bitmap[lower + 4 * left], bitmap[lower + 4 * right], across),
          down,
        );
      }
    }
  }
  return result;
}
