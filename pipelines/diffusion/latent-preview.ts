import { type Latent, type LatentFormat, sum, type Term } from "./latents.ts";

/** A rough picture at the latent's own size, as three planes in -1..1. It costs nothing beside a step. */
export function previewPlanes(latent: Latent, { channels, colours }: LatentFormat): Float32Array {
  const area = latent.length / channels;
  const inputs = Array.from({ length: channels }, (_, i) => latent.subarray(i * area, (i + 1) * area));
  inputs.push(new Float64Array(area).fill(1));
  const planes = new Float32Array(3 * area);
  colours.forEach((weights, plane) => {
    planes.set(sum(...weights.map((weight, i): Term => [weight, inputs[i]])), plane * area);
  });
  return planes;
}
