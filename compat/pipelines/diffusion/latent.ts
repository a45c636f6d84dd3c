export * from "../../../pipelines/diffusion/latents.ts";
export { INPAINT_CHANNELS, LATENT_CHANNELS } from "../../../pipelines/families/sd/latent-format.ts";
