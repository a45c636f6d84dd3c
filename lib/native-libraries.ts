// Why ONNX Runtime, sharp or imagescript does not load. Their own messages name neither the cause nor the way out.

export interface System {
  os: string;
  arch: string;
  /** The kernel's version, as `Deno.osRelease` gives it. */
  release: string;
}

/** Deno's and sharp's words for a library that the system refused, and anyone's for an addon that is not there. */
const LOAD_FAILURE =
  /LoadLibraryExW failed|dlopen\(|Could not load the "sharp" module|Cannot find module '[^']*\.node'/;
/** Windows' numbers for a missing library, a missing function, and a library that fails as it starts. */
const OF_VISUAL_CPP = ["126", "127", "1114"];
const PATH_TOO_LONG = "206";
/** 0xC0000005. With a Visual C++ runtime from before 2024, ONNX Runtime can crash at its first lock. */
const ACCESS_VIOLATION = /exit code (3221225477|-1073741819)\b/;
/** That of macOS 14. */
const OLDEST_DARWIN = 23;

const INSTALL_VISUAL_CPP = "Easel needs Microsoft's Visual C++ runtime, which is missing or too old here: install " +
  "https://aka.ms/vs/17/release/vc_redist.x64.exe and start Easel again";

const thisSystem = (): System => ({ ...Deno.build, release: Deno.osRelease() });

function onWindows(message: string, { arch }: System): string | undefined {
  if (arch !== "x86_64") {
    return "Easel has no build for Windows on ARM: use the x64 build of Easel or of Deno, which Windows 11 emulates";
  }
  // Deno before 2.9.6 gives no number.
  const [refusal, number] = message.match(/LoadLibraryExW failed(?:.*\(os error (\d+)\))?/) ?? [];
  if (number === PATH_TOO_LONG) {
    return "Windows cannot load Easel's libraries from so long a path: move Easel to a folder with a shorter one";
  }
  return refusal && (!number || OF_VISUAL_CPP.includes(number)) ? INSTALL_VISUAL_CPP : undefined;
}

function onMac({ arch, release }: System): string | undefined {
  if (arch === "x86_64") {
    return "ONNX Runtime ships no library for Intel Macs. On Apple silicon, use the arm64 build of Deno";
  }
  return parseInt(release) < OLDEST_DARWIN ? "Easel needs macOS 14 or later: update macOS" : undefined;
}

/** One line for an error's message, or undefined when it is about something else or its cause is not known. */
export function explainLoadFailure(message: string, system: System = thisSystem()): string | undefined {
  if (!LOAD_FAILURE.test(message)) return undefined;
  if (system.os === "windows") return onWindows(message, system);
  return system.os === "darwin" ? onMac(system) : undefined;
}

/** For the reason that the CPU's probe gave. No driver takes part in that probe, so a crash is the runtime's own. */
export function explainRuntimeFailure(reason: string, system: System = thisSystem()): string {
  if (system.os === "windows" && ACCESS_VIOLATION.test(reason)) {
    return `ONNX Runtime crashed as it started. The likely cause is that ${INSTALL_VISUAL_CPP}`;
  }
  // macOS can also end the process for a missing symbol, and then nothing is thrown.
  const explanation = system.os === "darwin" ? onMac(system) : explainLoadFailure(reason, system);
  return explanation ??
    `ONNX Runtime does not run on this machine (${reason}): install Easel again, for this system and processor`;
}
