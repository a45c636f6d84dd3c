// Installs a copy that needs neither the checkout nor Deno: deno task install [--prefix FOLDER]

import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { EaselError } from "../../pipelines/errors.ts";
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
  if (existsSync(home) && !existsSync(join(home, "easel.service"))) {
    throw new EaselError(`${home} holds something else: move it, or choose another --prefix`);
  }
  for (const folder of [bin, lib]) await Deno.mkdir(folder, { recursive: true });
  // The old copy stays until the new one is whole.
  await using scratch = await scratchFolder(lib);
  const launcher = await stageWithDeno(join(scratch.path, "new"));
  if (existsSync(home)) await Deno.rename(home, join(scratch.path, "old"));
  await Deno.rename(join(scratch.path, "new"), home);

  const command = join(bin, launcher);
  await rm(command, { force: true });
  if (Deno.build.os === "windows") await Deno.writeTextFile(command, '@"%~dp0..\\lib\\easel\\easel.cmd" %*\r\n');
  else await Deno.symlink(join(home, launcher), command);
  console.log(`Installed ${command}`);
  if (!onPath(bin)) console.log(`${bin} is not on the PATH yet: add it to run "easel" by name.`);
});
