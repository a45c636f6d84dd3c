// `doctor --gpu`: a report on each GPU, in Markdown, to be pasted into a bug report.

import { cpus, homedir, release } from "node:os";
import type { Config } from "../config.ts";
import { EaselError } from "../lib/errors.ts";
import { machineMemory } from "../lib/memory.ts";
import { formatBytes } from "../lib/text.ts";
import { VERSION } from "../lib/version.ts";
import type { KernelFinding } from "../pipelines/engine/gpu/examine.ts";
import { budgetOf } from "../pipelines/engine/gpu/thrift.ts";
import { adapterLines, adapterText } from "../pipelines/onnx/adapters/text.ts";
import { PLATFORMS } from "../pipelines/onnx/platforms.ts";
import { Child } from "../studio/jobs/child.ts";
import type { Examination, Examinee, PictureFinding } from "../studio/jobs/examiner-main.ts";
import { probePlatforms } from "../studio/jobs/probes.ts";
import { readMessages } from "../studio/jobs/protocol.ts";

/** For one kernel, or the picture. */
const PATIENCE_MS = 300_000;
/** Half precision moves the starter's picture by far less, and a wrong kernel by far more. */
const MOST_LEVELS = 4;
const LONGEST_CAUSE = 200;

/** A driver's message can hold a path, and with it the user's name. */
const say = (line = ""): void => console.log(homedir().length > 1 ? line.replaceAll(homedir(), "~") : line);
const sayRow = (...cells: string[]): void => say(`| ${cells.map((cell) => cell.replaceAll("|", "/")).join(" | ")} |`);

function sayKernel({ name, verdict, error, milliseconds = [] }: KernelFinding): void {
  const [fused = "", standard = ""] = milliseconds.map((time) => `${time.toFixed(1)} ms`);
  const detail = typeof error === "number" ? `${(100 * error).toPrecision(2)} %` : error.slice(0, LONGEST_CAUSE);
  sayRow(name, verdict, detail, fused, standard);
}

function sayPicture({ side, steps, levels, seconds, notes }: PictureFinding): void {
  const [first, next, cpu] = seconds.map((time) => `${time.toFixed(2)} s`);
  const verdict = levels <= MOST_LEVELS ? "right" : "WRONG";
  say(
    `\nThe starter, ${side} × ${side}, ${steps} steps: ${verdict}, ${levels.toFixed(2)} levels from the CPU's picture.`,
  );
  say(`The first took ${first} with loading, and the next ${next}. The CPU took ${cpu}.`);
  for (const note of notes) say(`- ${note}`);
}

/** Gives whether its picture was right. */
async function reportOn(examinee: Examinee, vramBytes?: number): Promise<boolean> {
  const { platform, adapter, emulated } = examinee;
  say(`\n### ${PLATFORMS[platform].label}${adapter ? `: ${adapterText(adapter)}` : ""}\n`);
  const child = new Child("examine", JSON.stringify(examinee));
  await child.process.stdin.close();
  let [trying, isRight, hung]: [string | undefined, boolean, boolean] = ["its start", false, false];
  const giveUp = (): ReturnType<typeof setTimeout> => setTimeout(() => (hung = true, child.kill()), PATIENCE_MS);
  let timer = giveUp();
  for await (const news of readMessages<Examination>(child.process.stdout)) {
    clearTimeout(timer);
    timer = giveUp();
    trying = news.type === "trying" ? news.name : undefined;
    if (news.type === "runtime") {
      const budget = formatBytes(vramBytes ?? budgetOf(adapter?.bytes));
      say(`ONNX Runtime ${news.version}. Driver: ${adapter?.driver ?? "unknown"}. Jobs are planned for ${budget}.`);
      if (emulated) say("The CPU only imitates this GPU, so it is timed at small sizes.");
      say();
      sayRow("Kernel", "Result", "Off the CPU's by", "Time", "Without it");
      sayRow(...Array(5).fill("-"));
    } else if (news.type === "kernel") sayKernel(news);
    else if (news.type === "failed") say(`\nThe starter's picture FAILED. ${news.message}`);
    else if (news.type === "picture") {
      sayPicture(news);
      isRight = news.levels <= MOST_LEVELS;
    }
  }
  clearTimeout(timer);
  const ending = await child.ending;
  if (trying) say(`\nAt ${trying}, the process ${hung ? `gave no answer in ${PATIENCE_MS / 1000} s` : ending}`);
  return isRight;
}

export async function doctorGpu({ gpus, vramBytes }: Config): Promise<void> {
  say("## Easel's GPU report\n");
  say(`Easel ${VERSION}, Deno ${Deno.version.deno}, ${Deno.build.target} ${release()}`);
  say(`${cpus()[0]?.model.trim()}, ${navigator.hardwareConcurrency} threads, ${formatBytes(machineMemory())}\n`);
  const examinees: Examinee[] = [];
  for (const probe of (await probePlatforms(gpus)).filter(({ id }) => id !== "cpu")) {
    const { label } = PLATFORMS[probe.id];
    say(`- ${label} ${probe.works ? "works" : `does not work. ${probe.reason}`}`);
    for (const { text } of adapterLines(probe)) say(`  - ${text}`);
    if (!probe.works) continue;
    for (const adapter of probe.adapters?.length ? probe.adapters : [undefined]) {
      examinees.push({ platform: probe.id, adapter, emulated: probe.emulated });
    }
  }
  if (examinees.length === 0) return say("\nNo GPU works here, so jobs run on the CPU.");
  let faults = 0;
  for (const examinee of examinees) if (!await reportOn(examinee, vramBytes)) faults++;
  say("\nEasel does without any kernel that is wrong or does not run. Times include copying to and from the GPU.");
  if (faults) throw new EaselError("\nA GPU gave no right picture: update its driver, or choose another platform.");
}
