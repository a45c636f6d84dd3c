import assert from "node:assert/strict";
import { markdownTable } from "../../tools/bench/markdown.ts";
import { median, psnr } from "../../tools/bench/statistics.ts";

Deno.test("median takes the middle number, or the mean of the middle two", () => {
  assert.equal(median([100, 9, 20]), 20);
  assert.equal(median([100, 9, 20, 10]), 15);
  assert.equal(median([7]), 7);
});

Deno.test("psnr is 20 dB for errors of a tenth, and ignores what lies beyond white and black", () => {
  assert.equal(psnr([0.1, 0.6], [0, 0.5], 1).toFixed(6), "20.000000");
  assert.equal(psnr([25.5, 229.5], [0, 255], 255).toFixed(6), "20.000000");
  assert.equal(psnr([1.5, -1], [1, 0], 1), Infinity);
  assert.throws(() => psnr([1], [1, 1], 1), /differ in size/);
});

Deno.test("markdownTable leaves out the columns that no row fills", () => {
  const table = markdownTable(["A", "B", "C"], [["1", undefined, "3"], ["4"]]);
  assert.equal(table, "| A | C |\n| - | - |\n| 1 | 3 |\n| 4 |  |");
});
