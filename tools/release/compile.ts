// Builds one executable: deno task compile [--target TARGET] [--output FILE]

import { dirname, join } from "node:path";
import { V8_FLAGS } from "../../lib/memory.ts";
import { CHECKOUT, execute, givenPath, readFlags, runScript, scratchFolder } from "./script.ts";
import { PROGRAM, stageProgram } from "./stage.ts";
import { targetNamed } from "./targets.ts";

await runScript(async () => {
  const flags = readFlags("target", "output");
  const target = targetNamed(flags.target);
  const path = flags.output ? givenPath(flags.output) : join(CHECKOUT, "dist", `easel-${target.name}`);
  const output = target.os === "win32" ? path.replace(/(\.exe)?$/i, ".exe") : path;
  await Deno.mkdir(dirname(output), { recursive: true });
  await using scratch = await scratchFolder();
  await stageProgram(scratch.path, target);
  await execute(Deno.execPath(), [
    // An addon finds its shared libraries only when they lie beside it on a real disk.
    ...["compile", "--self-extracting", "-A", "--quiet", "--no-check", "--app-name", "easel", V8_FLAGS],
    ...["--target", target.name, "--output", output],
    // No import leads to the static files, the starters or a worker.
    ...PROGRAM.flatMap((path) => ["--include", path]),
    "main.ts",
  ], scratch.path);
  console.log(output);
});
