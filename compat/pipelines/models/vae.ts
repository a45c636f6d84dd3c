import { latentShape as shapeIn } from "../../../pipelines/diffusion/latents.ts";
import { SD_LATENT } from "../../../pipelines/families/sd/latent-format.ts";
import type { Size } from "../../../pipelines/image/geometry.ts";

export * from "../../../pipelines/engine/vae.ts";

export const latentShape = (size: Size, channels = SD_LATENT.channels): number[] =>
  shapeIn(size, { ...SD_LATENT, channels });
