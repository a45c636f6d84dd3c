// What the release scripts share.

import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { removePatiently } from "../../lib/disk.ts";
import { EaselError } from "../../lib/errors.ts";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

/** `deno task` runs in the checkout, and a path is meant from where it was called. */
export const givenPath = (path: string): string => resolve(Deno.env.get("EASEL_CALLED_IN") ?? "", path);

export function readFlags<Name extends string>(...names: Name[]): Partial<Record<Name, string>> {
  const options = Object.fromEntries(names.map((name) => [name, { type: "string" as const }]));
  try {
    return parseArgs({ args: Deno.args.filter((arg) => arg !== "--"), options }).values as Record<Name, string>;
  } catch {
    throw new EaselError(`The options are ${names.map((name) => `--${name} ${name.toUpperCase()}`).join(" and ")}`);
  }
}

/** On Windows by its whole path, since Git's shell puts other programs of the same names first. */
export const systemProgram = (name: string): string =>
  Deno.build.os === "windows" ? join(Deno.env.get("SystemRoot") ?? "C:\\Windows", "System32", `${name}.exe`) : name;

export async function execute(program: string, args: string[], cwd: string): Promise<void> {
  const { success } = await new Deno.Command(program, { args, cwd, stdin: "null" }).spawn().status;
  if (!success) throw new EaselError(`"${program} ${args[0]}" failed, for the reason above`);
}

export async function scratchFolder(dir?: string): Promise<{ path: string } & AsyncDisposable> {
  // The temporary folder has two names on macOS, by a link, and often on Windows, as in RUNNER~1.
  const path = await Deno.realPath(await Deno.makeTempDir({ dir, prefix: "easel-" }));
  return { path, [Symbol.asyncDispose]: () => removePatiently(path) };
}

export async function runScript(script: () => Promise<void>): Promise<void> {
  try {
    await script();
  } catch (error) {
    if (!(error instanceof EaselError) && !(error instanceof Error && "code" in error)) throw error;
    console.error(error.message);
    Deno.exit(1);
  }
}
