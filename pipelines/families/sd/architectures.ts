/** What the versions of Stable Diffusion differ in, where their files do not say. */
export const ARCHITECTURES = {
  sd1: { label: "SD 1.x", textWidth: 768, side: 512, latentScale: 0.18215 },
  sd2: { label: "SD 2.x", textWidth: 1024, side: 512, latentScale: 0.18215 },
  sdxl: { label: "SDXL", textWidth: 2048, side: 1024, latentScale: 0.13025 },
} as const;

export type Architecture = keyof typeof ARCHITECTURES;

/** By the width of the vectors that its UNet reads the prompt in. */
export function architectureOf(textWidth?: number): Architecture | undefined {
  return (Object.keys(ARCHITECTURES) as Architecture[]).find((name) => ARCHITECTURES[name].textWidth === textWidth);
}
