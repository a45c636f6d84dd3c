// Installs a copy that needs neither the checkout nor Deno: deno task install [--prefix FOLDER]

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { syncFolder, syncTree } from "../../lib/disk.ts";
import { EaselError } from "../../lib/errors.ts";
import { isTaken, LAUNCHER, placeLauncher, refuseOtherProgram } from "./launcher.ts";
import { givenPath, readFlags, runScript, scratchFolder } from "./script.ts";
import { stageWithDeno } from "./stage.ts";

const onPath = (folder: string): boolean =>
  (Deno.env.get("PATH") ?? "").split(delimiter).some((entry) => entry && resolve(entry) === folder);

function defaultPrefix(): string {
  const own = [join(homedir(), ".local"), join(homedir(), ".deno")];
  return [...own, ...Deno.uid() === 0 ? ["/usr/local"] : []].find((prefix) => onPath(join(prefix, "bin"))) ?? own[0];
}

await runScript(async () => {
  const flags = readFlags("prefix");
  const prefix = flags.prefix ? givenPath(flags.prefix) : defaultPrefix();
  const [bin, lib, home] = [join(prefix, "bin"), join(prefix, "lib"), join(prefix, "lib", "easel")];
  if (isTaken(home) && !existsSync(join(home, "easel.service"))) {
    throw new EaselError(`${home} holds something else: move it, or choose another --prefix`);
  }
  const command = join(bin, LAUNCHER);
  refuseOtherProgram(command, home);
  for (const folder of [bin, lib]) await Deno.mkdir(folder, { recursive: true });
  // The old copy stays until the new one is whole.
  await using scratch = await scratchFolder(lib);
  await stageWithDeno(join(scratch.path, "new"));
  await syncTree(join(scratch.path, "new"));
  if (existsSync(home)) await Deno.rename(home, join(scratch.path, "old"));
  await Deno.rename(join(scratch.path, "new"), home);
  await syncFolder(lib);
  await placeLauncher(command, home);
  console.log(`Installed ${command}`);
  if (!onPath(bin)) console.log(`${bin} is not on the PATH yet: add it to run "easel" by name.`);
});
