export const INFOTEXT_KEYWORD = "parameters";

/** A picture's parameters as AUTOMATIC1111 writes them, which most tools and galleries read. */
export function infotext(prompt: string, negativePrompt: string, settings: Record<string, string | number>): string {
  const pairs = Object.entries(settings)
    .map(([key, value]) => `${key}: ${/[,:\n]|^"/.test(String(value)) ? JSON.stringify(value) : value}`);
  const negative = negativePrompt ? [`Negative prompt: ${negativePrompt}`] : [];
  return [prompt, ...negative, pairs.join(", ")].join("\n").trim();
}

export interface Infotext {
  prompt: string;
  negativePrompt: string;
  settings: Map<string, string>;
}

const NEGATIVE = "Negative prompt:";
const PAIR = /\s*(\w[\w /-]{1,60}):\s*("(?:\\.|[^\\"])*"|[^,]*)(?:,|$)/g;
/** A last line with fewer is part of the prompt. */
const FEWEST_PAIRS = 3;

function unquoted(value: string): string {
  try {
    return value.startsWith('"') ? JSON.parse(value) : value.trim();
  } catch {
    return value;
  }
}

export function parseInfotext(text: string): Infotext {
  const lines = text.trim().split(/\r\n|\r|\n/).map((line) => line.trim());
  const pairs = [...lines[lines.length - 1].matchAll(PAIR)].map(([, key, value]) => [key, unquoted(value)] as const);
  const settings = new Map(pairs.length >= FEWEST_PAIRS ? pairs : []);
  if (settings.size) lines.pop();
  const split = lines.findIndex((line) => line.startsWith(NEGATIVE));
  const negative = split < 0 ? [] : lines.splice(split);
  return { prompt: lines.join("\n"), negativePrompt: negative.join("\n").slice(NEGATIVE.length).trim(), settings };
}
