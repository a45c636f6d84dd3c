import assert from "node:assert/strict";
import { join } from "node:path";
import { runFiles } from "../../tools/tests/queue.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";

Deno.test("the test runner's total counts failures, and files that crash or do not load", async () => {
  using folder = tempFolder();
  const sources = {
    good:
      'Deno.test("a", async (t) => void await t.step("s", () => {})); Deno.test("b", () => {}); Deno.test.ignore("c", () => {});',
    bad: 'Deno.test("a", () => {}); for (const name of "bc") Deno.test(name, () => { throw new Error("why"); });',
    crashing: 'Deno.test("a", () => Deno.kill(Deno.pid, "SIGKILL"));',
    unreadable: "Deno.test(",
  };
  const files = Object.entries(sources).map(([name, source]) => {
    writeFile(join(folder.path, `${name}_test.js`), source);
    return join(folder.path, `${name}_test.js`);
  });
  const outputs = new Map();
  const total = await runFiles(files, 2, ({ file, output }) => outputs.set(file, output));
  assert.deepEqual(total, { passed: 3, failed: 4, ignored: 1 });
  assert.match(outputs.get(files[1]), /why/);
  assert.match(outputs.get(files[2]), /ended without a result/);
});
