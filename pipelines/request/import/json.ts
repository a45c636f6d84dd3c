// JSON from other programs, in which any value may be of any type.

export type Json = Record<string, unknown>;

export const isObject = (value: unknown): value is Json =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const objectOf = (value: unknown): Json => isObject(value) ? value : {};
export const listOf = (value: unknown): unknown[] => Array.isArray(value) ? value : [];

/** Undefined for what is neither text nor a number. */
export const textOf = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "number" ? String(value) : undefined;

/** A seed beyond 2^53 would be rounded, so it is kept as text. */
function exactly(_key: string, value: unknown, { source = "" }: { source?: string } = {}): unknown {
  return typeof value === "number" && !Number.isSafeInteger(value) && /^\d+$/.test(source) ? source : value;
}

/** Undefined for text that is not JSON. */
export function parseJson(text = ""): unknown {
  if (!/^\s*[[{]/.test(text)) return;
  try {
    // Python writes NaN and Infinity, which JSON lacks.
    const strict = text.replace(/("[^"\\]*(?:\\.[^"\\]*)*"?)|-?Infinity|NaN/g, (_, string) => string ?? "null");
    return JSON.parse(strict, exactly);
  } catch {
    return undefined;
  }
}
