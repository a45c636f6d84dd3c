import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { RELEASED } from "./version.ts";

/** The folder in which this system keeps a user's data for Easel. */
export function userFolder(environment: Record<string, string | undefined>, system: string = Deno.build.os): string {
  const named = (name: string): string | undefined =>
    isAbsolute(environment[name] ?? "") ? environment[name] : undefined;
  // A container may run as a user who has no home.
  const home = (): string => named("HOME") ?? (homedir() || ".");
  if (system === "windows") return join(named("LOCALAPPDATA") ?? join(homedir(), "AppData", "Local"), "easel");
  if (system === "darwin") return join(home(), "Library", "Application Support", "easel");
  return join(named("XDG_DATA_HOME") ?? join(home(), ".local", "share"), "easel");
}

/** A checkout keeps these beside its code. A release is run from anywhere, and an upgrade replaces it. */
export function defaultFolder(name: "models" | "data", environment: Record<string, string | undefined>): string {
  return RELEASED ? join(userFolder(environment), name) : name;
}
