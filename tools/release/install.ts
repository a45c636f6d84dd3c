// Installs a copy that needs neither the checkout nor Deno: deno task install [--prefix FOLDER]

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, relative } from "node:path";
import { isInUse, renamePatiently, syncFolder, syncTree } from "../../lib/disk.ts";
import { EaselError } from "../../lib/errors.ts";
import { isTaken, LAUNCHER, placeLauncher, refuseOtherProgram } from "./launcher.ts";
import { givenPath, readFlags, runScript, scratchFolder } from "./script.ts";
import { stageWithDeno } from "./stage.ts";

/** By `relative`, which on Windows ignores case. */
const onPath = (folder: string): boolean =>
  (Deno.env.get("PATH") ?? "").split(delimiter).some((entry) => entry && relative(entry, folder) === "");

function defaultPrefix(): string {
  const own = [join(homedir(), ".local"), join(homedir(), ".deno")];
  return [...own, ...Deno.uid() === 0 ? ["/usr/local"] : []].find((prefix) => onPath(join(prefix, "bin"))) ?? own[0];
}

/** If the new copy cannot take the old one's place, the old one gets it back. */
async function replace(home: string, fresh: string, aside: string): Promise<void> {
  try {
    if (existsSync(home)) await renamePatiently(home, aside);
    await renamePatiently(fresh, home);
  } catch (error) {
    if (existsSync(aside)) await renamePatiently(aside, home);
    if (!isInUse(error)) throw error;
    throw new EaselError(`Cannot install to ${home} while its files are in use: stop Easel, and try again`);
  }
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
  await replace(home, join(scratch.path, "new"), join(scratch.path, "old"));
  await syncFolder(lib);
  await placeLauncher(command, home);
  console.log(`Installed ${command}`);
  if (!onPath(bin)) console.log(`${bin} is not on the PATH yet: add it to run "easel" by name.`);
});
