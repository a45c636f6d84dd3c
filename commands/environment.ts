// What the process was started with. Deno hands over a variable or an argument that is not UTF-8 without a word.

import { EncodingError, NOT_UTF8 } from "../lib/text.ts";

function variable(name: string): string | undefined {
  try {
    return Deno.env.get(name);
  } catch (error) {
    if (!(error instanceof Deno.errors.InvalidData)) throw error;
    throw new EncodingError(`${name} ${NOT_UTF8}: set it in UTF-8`);
  }
}

/** `Deno.env.toObject()` leaves such a variable out, so that a password in Latin-1 would leave the server open. */
export const ENVIRONMENT: Record<string, string | undefined> = new Proxy({}, {
  get: (_, name) => variable(String(name)),
});

export function checkArguments(args: string[]): void {
  const index = args.findIndex((argument) => argument.includes("\uFFFD"));
  if (index < 0) return;
  throw new EncodingError(`Argument ${index + 1} ${NOT_UTF8}: set the terminal to UTF-8, or save the script as that`);
}
