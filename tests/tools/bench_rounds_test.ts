// The benchmark's order, its file of results and its tables, with engines whose figures are given.

import assert from "node:assert/strict";
import { join } from "node:path";
import { choose } from "../../tools/bench/choose.ts";
import { reducedSuite, sd15Suite, sdxlSuite } from "../../tools/bench/drawing-suites.ts";
import { Results } from "../../tools/bench/results.ts";
import { runRounds } from "../../tools/bench/rounds.ts";
import { tableOf } from "../../tools/bench/table.ts";
import { upscaleSuites } from "../../tools/bench/upscale-suites.ts";
import { scratchFolder } from "../../tools/release/script.ts";

const CONDITIONS = { cpu: "Toy", cores: 2, steps: 20 };

/** Each measurement takes the next of `outcomes`: figures, or a message to fail with. */
function engine(id, outcomes, preparation?) {
  const measure = () => {
    const next = outcomes.shift();
    if (typeof next === "string") return Promise.reject(new Error(next));
    return Promise.resolve({ seconds: 1, steps: [], bytes: 1e9, start: 3, ...next });
  };
  return { id, label: id.toUpperCase(), measure, prepare: preparation && (() => Promise.resolve(preparation)) };
}

const suiteOf = (...engines) => ({ id: "toy", title: "Toys", reference: "a", engines });
const run = async (suite, rounds, results) =>
  (await Array.fromAsync(runRounds(suite, rounds, results))).map(({ engine, round }) => engine + round).join(" ");

function resultsTest(name, test) {
  Deno.test(name, async () => {
    await using folder = await scratchFolder();
    await test(Results.open(join(folder.path, "results.jsonl"), CONDITIONS));
  });
}

resultsTest("engines prepare once, and then alternate", async (results) => {
  const suite = suiteOf(engine("a", []), engine("b", [], {}), engine("c", []));
  assert.equal(await run(suite, 3, results), "b0 a1 b1 c1 c2 b2 a2 a3 b3 c3");
  assert.equal(await run({ ...suite, id: "large", once: true }, 3, results), "b0 a1 b1 c1");
});

resultsTest("a resumed run does only what failed or was cut off", async (results) => {
  const suite = suiteOf(engine("a", [{}, "No memory"]), engine("b", [], {}));
  assert.equal(await run(suite, 3, results), "b0 a1 b1 b2 a2 b3");
  assert.match(tableOf(suite, results), /\n- a could not be run: No memory$/);
  Deno.truncateSync(results.path, Deno.statSync(results.path).size - 10);

  assert.equal(await run(suite, 3, Results.open(results.path, CONDITIONS)), "a2 a3 b3");
  assert.equal(await run(suite, 3, Results.open(results.path, CONDITIONS)), "");
  assert.doesNotMatch(tableOf(suite, Results.read(results.path)), /could not/);
});

resultsTest("a run is not resumed under other conditions, or into another kind of file", ({ path }) => {
  assert.throws(
    () => Results.open(path, { ...CONDITIONS, steps: 3 }),
    /20 steps, and this run for Toy, 2 cores, 3 steps/,
  );
  Deno.writeTextFileSync(path, "notes");
  assert.throws(() => Results.open(path, CONDITIONS), /holds no results/);
  assert.equal(Deno.readTextFileSync(path), "notes");
});

resultsTest("the table has medians, ratios within rounds, and the most memory", async (results) => {
  const times = (...pairs) => pairs.map(([seconds, oneStep, bytes = 1e9]) => ({ seconds, oneStep, bytes }));
  const suite = suiteOf(
    engine("a", times([100, 12], [300, 30], [200, 20])),
    // The ratio of the medians would be 4.
    engine("b", times([50, 4], [30, 5, 2.5e9], [80, 10]), { seconds: 61, bytes: 3e9, cacheBytes: 5e8, psnr: 41.26 }),
    engine("c", [{ seconds: 400, timedSteps: 3 }, "It crashed"]),
    engine("d", ["It is not installed"]),
  );
  assert.equal(tableOf(suite, results), "");
  await run(suite, 3, results);
  assert.deepEqual(tableOf(suite, Results.read(results.path)).split("\n"), [
    "### Toys",
    "",
    "| Engine | Rounds | Time | Ratio | One step | Its ratio | Peak memory | Start | Preparing | Its peak | Cache | PSNR |",
    "| - | - | - | - | - | - | - | - | - | - | - | - |",
    "| A | 3 | 200 s |  | 20.0 s |  | 1.00 GB | 3.0 s |  |  |  |  |",
    "| B | 3 | 50.0 s | 2.50 (2.00 to 10.00) | 5.0 s | 3.00 (2.00 to 6.00) | 2.50 GB | 3.0 s | 61.0 s | 3.00 GB | 0.50 GB | 41.3 dB |",
    "| C | 1 | 400 s, extrapolated from 3 steps | 0.25 |  |  | 1.00 GB | 3.0 s |  |  |  |  |",
    "",
    "- c could not be run: It crashed",
    "- d could not be run: It is not installed",
  ]);
});

Deno.test("--suites and --only choose among the real suites", () => {
  const settings = {
    model: "/m/sd",
    trained: "/t",
    work: "/w",
    python: "py",
    steps: 20,
    peerSteps: 3,
    keepCache: false,
  };
  const all = [sd15Suite(settings), reducedSuite(settings), ...upscaleSuites(settings), sdxlSuite(settings)];
  const chosen = (suites?, only?) =>
    choose(all, suites, only).map(({ id, engines }) => `${id}: ${engines.map(({ id }) => id)}`);
  const upscalers = ["x4plus: pytorch-fp32,exact,fast", "compact: pytorch-fp32,exact,fast"];

  assert.equal(chosen().length, all.length);
  assert.doesNotMatch(chosen()[0], /unprepared/);
  assert.deepEqual(chosen(undefined, ["unprepared", "baseline"]), ["sd15: baseline,unprepared"]);
  assert.deepEqual(chosen(undefined, ["fast", "upscale"]), ["sd15: fast", ...upscalers]);
  assert.deepEqual(chosen(["upscale"]), upscalers);
  assert.deepEqual(chosen(["reduced", "compact"], ["fast"]), ["reduced: fast", "compact: fast"]);
  assert.throws(() => chosen(["sd3"]), /"sd3" for --suites: choose from sd15, /);
  assert.throws(() => chosen(["sdxl"], ["baseline"]), /None of those suites/);
});
