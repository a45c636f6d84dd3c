import { LATENT_SCALE, type LatentFormat } from "../../diffusion/latents.ts";

export const LATENT_CHANNELS = 4;

/** The noisy latent, the mask, and the latent of the masked picture. */
export const INPAINT_CHANNELS = 2 * LATENT_CHANNELS + 1;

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

export const SD_LATENT: LatentFormat = { channels: LATENT_CHANNELS, cell: LATENT_SCALE, colours: COLOURS };
export const XL_LATENT: LatentFormat = { ...SD_LATENT, colours: XL_COLOURS };
