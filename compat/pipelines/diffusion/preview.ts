import { previewPlanes as planesIn } from "../../../pipelines/diffusion/latent-preview.ts";
import type { Latent } from "../../../pipelines/diffusion/latents.ts";
import { SD_LATENT, XL_LATENT } from "../../../pipelines/families/sd/latent-format.ts";

export const previewPlanes = (latent: Latent, isXl = false): Float32Array =>
  planesIn(latent, isXl ? XL_LATENT : SD_LATENT);
