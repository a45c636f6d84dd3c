// Inputs to try a graph on while it is prepared. They are small, unless the export has fixed their size.

import { normalStream } from "../diffusion/random.ts";
import type { Value } from "../onnx/document.ts";
import type { Feed } from "../onnx/session.ts";

/** Unequal, so that a rewrite that confuses the two is caught. */
const [ROWS, COLUMNS] = [16, 24];

/** Broad shapes as a picture's latent has, under some noise. */
export function latentSample({ shape = [] }: Value, channels: number, noise: number, scale = 1): Feed {
  const [, , rows = ROWS, columns = COLUMNS] = shape;
  const values = normalStream(1)(channels * rows * columns).map((random, i) => {
    const [x, y, channel] = [i % columns, Math.floor(i / columns) % rows, Math.floor(i / columns / rows)];
    return scale *
      (noise * random + Math.sqrt(2 - 2 * noise ** 2) * Math.sin(x / 4 + channel) * Math.cos(y / 3 - channel));
  });
  return { values, shape: [channels, rows, columns] };
}

export function pictureSample({ name, shape = [] }: Value): Feed {
  const [, , rows = 64, columns = 128] = shape;
  return latentSample({ name, shape: [1, 3, rows, columns] }, 3, 0.1, 0.5);
}
