// Runs every test on all cores. With files or options, it is one plain `deno test`.

import { existsSync, readdirSync } from "node:fs";
import { DENO_TEST, runFiles } from "./queue.ts";

/** These start first, so that no long file is left to run alone at the end. */
const SLOWEST = [
  "webgpu",
  "/gpu/",
  "journey_test",
  "checkpoints_test",
  "/cluster/",
  "kill",
  "/browser/",
  "/release/",
  "clients_test",
  "faces_test",
  "speed_test",
  "addons_test",
  "/jobs/",
  "/commands/",
  "/routes/",
];
/** One more than the cores, since tests also wait. Each takes up to a gigabyte or so. */
const LANES = Math.min(navigator.hardwareConcurrency + 1, 6);

if (Deno.args.length) {
  const paths = Deno.args.some((arg) => /^(\.\/)?tests\b/.test(arg) && existsSync(arg)) ? [] : ["tests/"];
  const child = new Deno.Command(Deno.execPath(), { args: [...DENO_TEST, ...paths, ...Deno.args] }).spawn();
  Deno.exit((await child.status).code);
}

const rankOf = (file: string): number => [...SLOWEST, ""].findIndex((part) => file.includes(part));
const files = readdirSync("tests", { recursive: true, encoding: "utf8" })
  .filter((path) => /[_.]test\.[jt]sx?$/.test(path)).map((path) => `tests/${path.replaceAll("\\", "/")}`)
  .sort().sort((a, b) => rankOf(a) - rankOf(b));
console.log(`Running ${files.length} files, ${LANES} at a time. Each is shown when it ends.\n`);

const failing: string[] = [];
const { passed, failed, ignored } = await runFiles(files, LANES, ({ file, output, failed }) => {
  console.log(`${output.trim()}\n`);
  if (failed) failing.push(file);
});
for (const file of failing) console.log(`Failed: ${file}`);
console.log(`${files.length} files in ${Math.round(performance.now() / 1000)} s, with ${ignored} tests ignored`);
console.log(`${passed} passed, ${failed} failed`);
Deno.exit(failed ? 1 : 0);
