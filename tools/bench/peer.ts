// Times another engine, in a Python process.

import { EaselError } from "../../lib/errors.ts";
import { CHECKOUT } from "../release/script.ts";
import { type Figures, linesOf, since } from "./easel.ts";
import { checkPresent, type Needed, readIntoPageCache } from "./files.ts";

/** `module` is in tools/bench, and prints what report.py does. */
export async function timePeer(python: string, needs: Needed[], module: string, args: string[]): Promise<Figures> {
  checkPresent(needs);
  readIntoPageCache(needs.map(({ path }) => path));
  const began = performance.now();
  const options = { args: ["-m", `tools.bench.${module}`, ...args], cwd: CHECKOUT };
  const child = new Deno.Command(python, { ...options, stdout: "piped", stderr: "inherit" }).spawn();
  let start: number | undefined;
  let figures = "";
  for await (const line of linesOf(child.stdout)) {
    if (line.endsWith("@loaded")) start = since(began);
    figures = line.split("@figures ")[1] ?? figures;
  }
  const { code, signal } = await child.status;
  if (figures) return { ...JSON.parse(figures), start };
  throw new EaselError(`It ended with ${signal ?? code}: see its output, and that --python has requirements-bench.txt`);
}
