import { type Latent, sum, type Term } from "./latent.ts";

/** How much of red, green and blue each latent channel of Stable Diffusion 1 and 2 stands for. */
const COLOURS = [
  [0.3512, 0.3250, -0.2829, -0.2120],
  [0.2297, 0.4974, 0.1762, -0.2616],
  [0.3227, 0.2350, 0.2721, -0.7177],
];

/** A rough picture at the latent's own size, as three planes in -1..1. It costs nothing beside a step. */
export function previewPlanes(latent: Latent): Float32Array {
  const area = latent.length / COLOURS[0].length;
  const planes = new Float32Array(3 * area);
  COLOURS.forEach((weights, plane) => {
    const terms = weights.map((weight, i): Term => [weight, latent.subarray(i * area, (i + 1) * area)]);
    planes.set(sum(...terms), plane * area);
  });
  return planes;
}
