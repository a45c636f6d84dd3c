import assert from "node:assert/strict";
import { Tracker } from "../../../studio/jobs/progress.ts";

Deno.test("time left follows the latest steps, over the whole batch", () => {
  const tracker = new Tracker({ steps: 10, batch: 2 });
  assert.deepEqual(tracker.progress, { stage: "loading", queuePosition: null, step: 0, steps: 20, secondsLeft: null });
  tracker.step(0, 0, 0);
  for (let step = 1; step <= 10; step++) tracker.step(0, step, 30_000 + 2000 * step);
  assert.equal(tracker.progress.stage, "decoding");
  tracker.picture(57_000);
  tracker.step(1, 0, 57_000);
  tracker.step(1, 1, 59_000);
  assert.deepEqual(tracker.progress, {
    stage: "sampling",
    queuePosition: null,
    step: 11,
    steps: 20,
    secondsLeft: 9 * 2 + 7,
  });
});
