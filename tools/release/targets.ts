import { EaselError } from "../../lib/errors.ts";

export interface Target {
  /** As Deno names it. */
  name: string;
  /** As npm names them. */
  os: "linux" | "darwin" | "win32";
  arch: "x64" | "arm64";
}

/** Where Deno and every native library run. */
const TARGETS: Target[] = [
  { name: "x86_64-unknown-linux-gnu", os: "linux", arch: "x64" },
  { name: "aarch64-unknown-linux-gnu", os: "linux", arch: "arm64" },
  { name: "aarch64-apple-darwin", os: "darwin", arch: "arm64" },
  { name: "x86_64-pc-windows-msvc", os: "win32", arch: "x64" },
];

export function targetNamed(name: string = Deno.build.target): Target {
  const target = TARGETS.find((target) => target.name === name);
  if (target) return target;
  if (name === "aarch64-pc-windows-msvc") {
    throw new EaselError(
      `Cannot build for "${name}", because imagescript has no library for Windows on ARM: ` +
        "compile with --target x86_64-pc-windows-msvc, or use the x64 build of Deno. Windows 11 emulates x64",
    );
  }
  throw new EaselError(`Cannot build for "${name}": choose one of ${TARGETS.map(({ name }) => name).join(", ")}`);
}
