// Runs Easel and the other engines in turn, over several rounds, on Linux: deno task bench MODEL [OPTION…]

import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { EaselError } from "../../lib/errors.ts";
import { runScript } from "../release/script.ts";
import { choose } from "./choose.ts";
import { reducedSuite, sd15Suite, sdxlSuite } from "./drawing-suites.ts";
import type { Settings, Suite } from "./engine.ts";
import { conditionsText, type Result, Results } from "./results.ts";
import { runRounds } from "./rounds.ts";
import { tableOf } from "./table.ts";
import { upscaleSuites } from "./upscale-suites.ts";

const USAGE = `Give the folder that \`python -m tools.full_size FOLDER --peers\` wrote, and any of these:
  --suites A,B     of sd15, reduced, upscale (x4plus and compact) and sdxl; all by default
  --only A,B       engines, such as baseline,fast; of sd15, unless --suites is given
  --rounds N       3 by default
  --steps N        20 by default
  --quick          one round of three steps
  --peer-steps N   how many the peers other than the baseline run, before extrapolating; 3 by default
  --keep-cache     use the models as the last run prepared them
  --results FILE   where measurements go; a run that is in it already is resumed
  --report         print the tables of --results, and measure nothing
  --trained DIR    what tools.trained.export wrote; "trained" beside the folder by default
  --python PATH    a Python with tools/requirements-bench.txt`;

const [TEXT, SWITCH] = [{ type: "string" }, { type: "boolean" }] as const;
const OPTIONS = {
  suites: TEXT,
  only: TEXT,
  rounds: TEXT,
  steps: TEXT,
  quick: SWITCH,
  "peer-steps": TEXT,
  "keep-cache": SWITCH,
  results: TEXT,
  report: SWITCH,
  trained: TEXT,
  python: TEXT,
};

function whole(flag: string, text: string | undefined, usual: number, least = 1): number {
  if (text === undefined) return usual;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new EaselError(`Cannot use "${text}" for --${flag}: give a whole number from ${least}`);
}

/** A virtual machine's may be as vague as "AMD EPYC", and then the family tells the generation. */
function cpuName(): string {
  const info = Deno.readTextFileSync("/proc/cpuinfo");
  const field = (name: string): string | undefined => info.match(new RegExp(`^${name}\\s*: (.+)`, "m"))?.[1];
  const [name = Deno.build.arch, family, model] = ["model name", "cpu family", "model"].map(field);
  return family ? `${name} (family ${family}, model ${model})` : name;
}

function suitesOf(settings: Settings): Suite[] {
  return [sd15Suite(settings), reducedSuite(settings), ...upscaleSuites(settings), sdxlSuite(settings)];
}

function progressLine({ suite, engine, round, figures, preparation, error }: Result): string {
  const rounded = (_: string, value: unknown): unknown => typeof value === "number" ? Number(value.toFixed(2)) : value;
  const outcome = error ?? JSON.stringify(figures ?? preparation, rounded);
  return `${suite}, ${round === 0 ? "preparing" : `round ${round}`}, ${engine}: ${outcome}`;
}

function report(settings: Settings, results: Results): void {
  const tables = suitesOf({ ...settings, steps: results.conditions.steps }).map((suite) => tableOf(suite, results));
  const legend = "Times are medians. A ratio is taken within each round, and given as its median and range.";
  console.log([`${conditionsText(results.conditions)}. ${legend}`, ...tables.filter(Boolean)].join("\n\n"));
}

await runScript(async () => {
  const { values, positionals: [path] } = parseArgs({ args: Deno.args, allowPositionals: true, options: OPTIONS });
  if (!path && !values.report) throw new EaselError(USAGE);
  const model = resolve(path ?? "");
  const settings: Settings = {
    model,
    trained: resolve(values.trained ?? join(dirname(model), "trained")),
    work: join(dirname(model), ".bench"),
    python: values.python ?? "python3",
    steps: whole("steps", values.steps, values.quick ? 3 : 20),
    peerSteps: whole("peer-steps", values["peer-steps"], 3, 2),
    keepCache: values["keep-cache"] ?? false,
  };
  if (values.report) {
    if (!values.results) throw new EaselError("Cannot report without a run: name its file with --results");
    return report(settings, Results.read(values.results));
  }

  const rounds = whole("rounds", values.rounds, values.quick ? 1 : 3);
  const suites = choose(suitesOf(settings), values.suites?.split(","), values.only?.split(","));
  await Deno.mkdir(settings.work, { recursive: true });
  const file = values.results ?? join(settings.work, `${new Date().toISOString().replace(/\W/g, "")}.jsonl`);
  const results = Results.open(file, { cpu: cpuName(), cores: availableParallelism(), steps: settings.steps });
  console.error(`To resume this run, add --results ${file}`);
  for (const suite of suites) {
    for await (const result of runRounds(suite, rounds, results)) console.error(progressLine(result));
  }
  report(settings, results);
});
