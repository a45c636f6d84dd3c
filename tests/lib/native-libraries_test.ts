import assert from "node:assert/strict";
import { join } from "node:path";
import { explainLoadFailure, explainRuntimeFailure } from "../../lib/native-libraries.ts";
import { ROOT, tempFolder, writeFile } from "../support/fixtures.ts";

const WINDOWS = { os: "windows", arch: "x86_64", release: "10.0.26100" };
const mac = (release, arch = "aarch64") => ({ os: "darwin", arch, release });
const INSTALLER = /Visual C\+\+.*https:\/\/aka\.ms\/vs\/17\/release\/vc_redist\.x64\.exe/;

/** As Deno 2.9.6 for Windows words it. The cause is in the system's language. */
const refused = (cause) => `LoadLibraryExW failed: ${cause}\n  path: C:\\easel\\onnxruntime_binding.node`;
const MISSING = refused("Das angegebene Modul wurde nicht gefunden. (os error 126)");
const NO_SYMBOL = "dlopen(/easel/onnxruntime_binding.node, 0x0005): Symbol not found: __ZNSt3__18to_charsEPcS0_d";

Deno.test("a library that Windows refuses is put down to the Visual C++ runtime only where that can be the cause", () => {
  for (
    const message of [
      MISSING,
      `unsupported arch/platform: ${MISSING}`,
      `Could not load the "sharp" module using the win32-x64 runtime\n${MISSING}\nPossible solutions:`,
      refused("The specified procedure could not be found. (os error 127)"),
      refused("A dynamic link library (DLL) initialization routine failed. (os error 1114)"),
      "LoadLibraryExW failed",
    ]
  ) {
    assert.match(explainLoadFailure(message, WINDOWS), INSTALLER, message);
    assert.match(explainRuntimeFailure(message, WINDOWS), INSTALLER, message);
  }
  assert.match(
    explainLoadFailure(refused("The filename or extension is too long. (os error 206)"), WINDOWS),
    /shorter/,
  );
  for (
    const message of [
      refused("%1 is not a valid Win32 application. (os error 193)"),
      'Could not load the "sharp" module using the win32-x64 runtime\nPossible solutions:',
      "The system cannot find the file specified. (os error 2): open 'a.png'",
    ]
  ) assert.equal(explainLoadFailure(message, WINDOWS), undefined, message);
  assert.match(explainRuntimeFailure("The probe stopped with exit code -1073741819", WINDOWS), INSTALLER);
  assert.match(explainRuntimeFailure("The probe gave no answer in 30 s", WINDOWS), /\(The probe gave no answer/);
});

Deno.test("Windows on ARM, an Intel Mac and macOS 13 are named", () => {
  const noAddon = "unsupported arch/platform: Cannot find module './bin/arm64-win32.node'";
  assert.match(explainLoadFailure(noAddon, { ...WINDOWS, arch: "aarch64" }), /x64 build/);
  const noRuntime = "Cannot find module '../bin/napi-v6/darwin/x64/onnxruntime_binding.node'";
  assert.match(explainLoadFailure(noRuntime, mac("24.1.0", "x86_64")), /Intel Macs/);
  assert.match(explainLoadFailure(NO_SYMBOL, mac("22.6.0")), /macOS 14 or later/);
  assert.match(explainRuntimeFailure("The probe crashed (SIGABRT)", mac("22.6.0")), /macOS 14 or later/);
  assert.equal(explainLoadFailure(NO_SYMBOL, mac("23.0.0")), undefined);
});

Deno.test("each command says in one line that the Visual C++ runtime is missing, and doctor reports it", async () => {
  using folder = tempFolder();
  const preload = join(folder.path, "clean-windows.js");
  writeFile(
    preload,
    `import Module from "node:module";
    Object.defineProperty(Deno, "build", { value: { ...Deno.build, os: "windows", arch: "x86_64" } });
    Module._extensions[".node"] = () => { throw new TypeError(${JSON.stringify(MISSING)}); };`,
  );
  for (const command of ["start", "generate", "runner", "doctor"]) {
    const args = ["run", "-A", "--quiet", "--preload", preload, join(ROOT, "main.ts"), command];
    const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: folder.path }).output();
    const text = new TextDecoder().decode(command === "doctor" ? stdout : stderr);
    assert.equal(code, 1, command);
    assert.match(text, INSTALLER, command);
    assert.match(text, command === "doctor" ? /FAULT +Easel needs/ : /^.*\n$/, command);
  }
});
