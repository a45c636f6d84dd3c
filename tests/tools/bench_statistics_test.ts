import assert from "node:assert/strict";
import { markdownTable } from "../../tools/bench/markdown.ts";
import { extrapolated, median, psnr, ratiosWithinRounds } from "../../tools/bench/statistics.ts";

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

Deno.test("ratiosWithinRounds pairs times by round, and skips a round that one side lacks", () => {
  const [reference, own] = [new Map([[1, 100], [2, 300], [4, 9]]), new Map([[2, 100], [1, 50], [3, 1]])];
  assert.deepEqual(ratiosWithinRounds(reference, own), [3, 2]);
});

Deno.test("extrapolated repeats the later steps, and neither the first nor the decoding", () => {
  assert.equal(extrapolated(9 + 4 + 6 + 30, [9, 4, 6], 20), 9 + 19 * 5 + 30);
  assert.throws(() => extrapolated(39, [9], 20), /at least two/);
});
