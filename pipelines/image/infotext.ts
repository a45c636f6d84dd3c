export const INFOTEXT_KEYWORD = "parameters";

/** A picture's parameters as AUTOMATIC1111 writes them, which most tools and galleries read. */
export function infotext(prompt: string, negativePrompt: string, settings: Record<string, string | number>): string {
  const pairs = Object.entries(settings)
    .map(([key, value]) => `${key}: ${/[,:\n]|^"/.test(String(value)) ? JSON.stringify(value) : value}`);
  const negative = negativePrompt ? [`Negative prompt: ${negativePrompt}`] : [];
  return [prompt, ...negative, pairs.join(", ")].join("\n").trim();
}
