// The command that an installation puts on the PATH.

import { lstatSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { rm } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { EaselError } from "../../lib/errors.ts";

const ON_WINDOWS = Deno.build.os === "windows";
const FORWARDER = '@"%~dp0..\\lib\\easel\\easel.cmd" %*\r\n';

export const LAUNCHER = ON_WINDOWS ? "easel.cmd" : "easel";

/** Whether there is anything of that name, be it a link that leads nowhere. */
export const isTaken = (path: string): boolean => Boolean(lstatSync(path, { throwIfNoEntry: false }));

/** The path with its links resolved, as far as it exists. */
function canonical(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(canonical(dirname(path)), basename(path));
  }
}

/** A link is still ours when the files that it led to have been deleted. */
function isOurs(command: string, home: string): boolean {
  const info = lstatSync(command);
  if (ON_WINDOWS) return info.isFile() && readFileSync(command, "utf8") === FORWARDER;
  if (!info.isSymbolicLink()) return false;
  return canonical(resolve(canonical(dirname(command)), readlinkSync(command))) === canonical(join(home, LAUNCHER));
}

export function refuseOtherProgram(command: string, home: string): void {
  if (!isTaken(command) || isOurs(command, home)) return;
  throw new EaselError(`${command} is another program, which stays as it is: move it, or choose another --prefix`);
}

export async function placeLauncher(command: string, home: string): Promise<void> {
  refuseOtherProgram(command, home);
  await rm(command, { force: true });
  if (ON_WINDOWS) await Deno.writeTextFile(command, FORWARDER);
  else await Deno.symlink(join(home, LAUNCHER), command);
}
