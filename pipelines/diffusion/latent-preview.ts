import { type Latent, LATENT_CHANNELS, sum, type Term } from "./latents.ts";

/** For red, green and blue: how much of it each latent channel stands for, and what there is at zero. */
const COLOURS = [
  [0.3512, 0.3250, -0.2829, -0.2120, 0],
  [0.2297, 0.4974, 0.1762, -0.2616, 0],
  [0.3227, 0.2350, 0.2721, -0.7177, 0],
];
const XL_COLOURS = [
  [0.3651, -0.2533, 0.1076, -0.3165, 0.1084],
  [0.4232, -0.0042, 0.1111, -0.2492, -0.0175],
  [0.4341, 0.1068, -0.0362, -0.2188, -0.0011],
];

/** A rough picture at the latent's own size, as three planes in -1..1. It costs nothing beside a step. */
export function previewPlanes(latent: Latent, isXl = false): Float32Array {
  const area = latent.length / LATENT_CHANNELS;
  const channels = Array.from({ length: LATENT_CHANNELS }, (_, i) => latent.subarray(i * area, (i + 1) * area));
  channels.push(new Float64Array(area).fill(1));
  const planes = new Float32Array(3 * area);
  (isXl ? XL_COLOURS : COLOURS).forEach((weights, plane) => {
    planes.set(sum(...weights.map((weight, i): Term => [weight, channels[i]])), plane * area);
  });
  return planes;
}
