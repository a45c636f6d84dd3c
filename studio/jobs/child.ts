import { getPriority, setPriority } from "node:os";
import { fileURLToPath } from "node:url";
import { V8_FLAGS } from "../../lib/memory.ts";
import { removeScratchFolders, SCRATCH_VARIABLE } from "../../lib/scratch.ts";
import { PARENT_VARIABLE } from "./parent.ts";

const MAIN = fileURLToPath(new URL("../../main.ts", import.meta.url));
/** Named, since the working folder may hold another project's. */
const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));
const KEPT_OUTPUT = 2000;
/** Little, so that other busy programs do not starve a job. */
const NICENESS = 5;
/** Tensors are large and short-lived. With these, Linux takes their memory back, and hands it out in huge pages. */
const MALLOC = ["hugetlb=1", "mmap_threshold=8000000", "trim_threshold=64000000"]
  .map((setting) => `glibc.malloc.${setting}`).join(":");

/** This same program, started with another command. */
export class Child {
  readonly process: Deno.ChildProcess;
  /** Resolves, when the process has ended, to the reason in words. */
  readonly ending: Promise<string>;

  constructor(...command: string[]) {
    const mark = crypto.randomUUID().slice(0, 8);
    this.process = new Deno.Command(Deno.execPath(), {
      args: Deno.build.standalone ? command : ["run", "-A", "--quiet", V8_FLAGS, "--config", CONFIG, MAIN, ...command],
      env: {
        DENO_NO_UPDATE_CHECK: "1",
        NO_COLOR: "1",
        GLIBC_TUNABLES: Deno.env.get("GLIBC_TUNABLES") ?? MALLOC,
        [PARENT_VARIABLE]: String(Deno.pid),
        [SCRATCH_VARIABLE]: mark,
      },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.ending = this.#awaitEnding().finally(() => removeScratchFolders(mark));
  }

  /** Lets the server go first when both want a core. Only threads that start after this call follow it. */
  giveWay(): void {
    try {
      setPriority(this.process.pid, Math.min(getPriority() + NICENESS, 19));
    } catch {
      // A sandbox may forbid it, and then pages are only slower.
    }
  }

  async kill(): Promise<void> {
    try {
      this.process.kill("SIGKILL");
    } catch {
      // It has ended already.
    }
    await this.ending;
  }

  async #awaitEnding(): Promise<string> {
    let output = "";
    for await (const text of this.process.stderr.pipeThrough(new TextDecoderStream())) {
      output = (output + text).slice(-KEPT_OUTPUT);
    }
    const { signal, code } = await this.process.status;
    if (signal === "SIGKILL") {
      return "was killed (SIGKILL), which usually means that memory ran out: try a smaller size or model";
    }
    const lines = output.split("\n").map((line) => line.trim()).filter(Boolean);
    const lastWords = lines.findLast((line) => /error|what\(\)|fatal/i.test(line)) ?? lines.at(-1);
    return `${signal ? `crashed (${signal})` : `stopped with exit code ${code}`}${lastWords ? `: ${lastWords}` : ""}`;
  }
}
