// Runs test files side by side, each in a process of its own, so that a crash or a variable stays with its file.

import { stripVTControlCharacters } from "node:util";

export interface Tally {
  passed: number;
  failed: number;
  ignored: number;
}

export interface Outcome extends Tally {
  file: string;
  output: string;
}

export const DENO_TEST = ["test", "-A", "--no-check"];

async function runFile(file: string): Promise<Outcome> {
  // The runtime's threads spin while they wait for each other, which takes the time of the other files.
  const env = { ORT_INTRA_OP_NUM_THREADS: "1" };
  const ended = await new Deno.Command(Deno.execPath(), { args: [...DENO_TEST, file], env, stdin: "null" }).output();
  let output = [ended.stdout, ended.stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  const summary = stripVTControlCharacters(output).match(/^(ok|FAILED) \| \d+ passed.*/gm)?.at(-1);
  const count = (what: keyof Tally): number => Number(summary?.match(`(\\d+) ${what}`)?.[1] ?? 0);
  if (!summary) output += `\n${file} ended without a result (${ended.signal ?? `exit code ${ended.code}`})`;
  const failed = Math.max(count("failed"), ended.success && summary ? 0 : 1);
  return { file, output, failed, passed: count("passed"), ignored: count("ignored") };
}

/** Starts the files in their order, and reports each as it ends. */
export async function runFiles(files: string[], lanes: number, report: (outcome: Outcome) => void): Promise<Tally> {
  const [waiting, total] = [files.values(), { passed: 0, failed: 0, ignored: 0 }];
  await Promise.all(Array.from({ length: lanes }, async () => {
    for (const file of waiting) {
      const outcome = await runFile(file);
      for (const what of ["passed", "failed", "ignored"] as const) total[what] += outcome[what];
      report(outcome);
    }
  }));
  return total;
}
