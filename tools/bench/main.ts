// Runs Easel and each other engine in turn, on Linux: deno task bench MODEL [--quick] [--only a,b] [--python PATH]

import { basename, dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { type Figures, linesOf, Server, since, timeEasel } from "./easel.ts";

const PEERS = ["baseline", "pytorch-fp32", "pytorch-bf16", "openvino", "sd.cpp"];
const { values, positionals: [path] } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    quick: { type: "boolean" },
    only: { type: "string", default: ["baseline", "exact", "fast", ...PEERS.slice(1), "upscale"].join() },
    python: { type: "string", default: "python3" },
  },
});
if (!path) throw new Error("Give the folder that `python -m tools.full_size FOLDER --peers` wrote");
const [model, steps] = [resolve(path), values.quick ? 3 : 20];
const data = join(dirname(model), ".bench");

async function timePeer(module: string, ...rest: string[]): Promise<Figures> {
  const began = performance.now();
  const args = ["-m", `tools.bench.${module}`, ...rest];
  const child = new Deno.Command(values.python, { args, stdout: "piped", stderr: "inherit" }).spawn();
  let [start, figures] = [0, ""];
  for await (const line of linesOf(child.stdout)) {
    if (line.endsWith("@loaded")) start = since(began);
    figures = line.split("@figures ")[1] ?? figures;
  }
  const { code, signal } = await child.status;
  if (!figures) throw new Error(`It ended with ${signal ?? code}`);
  return { ...JSON.parse(figures), start };
}

async function timeUpscale(): Promise<string> {
  const folder = join(data, "upscale");
  await Deno.mkdir(folder, { recursive: true });
  const pytorch = await timePeer("upscale", folder);
  await using server = new Server(["--models", folder, "--data", data]);
  const source = `data:image/png;base64,${(await Deno.readFile(join(folder, "bench.png"))).toBase64()}`;
  await server.time("upscale", { source, upscaling: "lanczos", outscale: 0.25 });
  const easel = await server.time("upscale", { source, upscaling: "bench-x4" });
  return `×4 upscale of 512 × 512: Easel ${easel.seconds.toFixed(1)} s, PyTorch ${pytorch.seconds.toFixed(1)} s`;
}

function row(engine: string, { seconds, bytes, start, oneStep, inGraphs }: Figures, baseline?: Figures): string {
  const cells = [
    engine,
    `${seconds.toFixed(0)} s`,
    baseline && (baseline.seconds / seconds).toFixed(2),
    `${(bytes / 1e9).toFixed(1)} GB`,
    `${start.toFixed(1)} s`,
    oneStep && `${oneStep.toFixed(1)} s`,
    inGraphs && `${(100 * (1 - inGraphs / seconds)).toFixed(1)} %`,
  ];
  return `| ${cells.map((cell) => cell ?? "").join(" | ")} |`;
}

function timeEngine(engine: string): Promise<Figures> {
  if (PEERS.includes(engine)) return timePeer("peers", engine, model, `${steps}`);
  // "unprepared" is Easel with its cache turned off.
  const flags = ["--models", dirname(model), "--data", data, ...engine === "unprepared" ? ["--cache-gb", "0"] : []];
  return timeEasel(flags, basename(model), engine === "fast" ? "fast" : "exact", steps);
}

const [results, remarks] = [new Map<string, Figures>(), [] as string[]];
for (const engine of values.only.split(",")) {
  console.error(engine);
  try {
    if (engine === "upscale") {
      remarks.push(await timeUpscale());
      continue;
    }
    const figures = await timeEngine(engine);
    results.set(engine, figures);
    console.error(
      `  ${row(engine, figures)}\n  steps: ${figures.steps.map((seconds) => seconds.toFixed(1)).join(" ")}`,
    );
  } catch (error) {
    remarks.push(`${engine} could not be run: ${error}`);
  }
}
console.log(`| Engine | ${steps} steps | Times the baseline | Peak memory | Start | One step | Outside the graphs |`);
console.log("| - | - | - | - | - | - | - |");
for (const [engine, figures] of results) console.log(row(engine, figures, results.get("baseline")));
console.log(["", ...remarks].join("\n"));
