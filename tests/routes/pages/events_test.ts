import assert from "node:assert/strict";
import { Image } from "imagescript";
import { LONG_JOB, testStudio } from "../../support/studio.ts";

async function* states(response) {
  let unread = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const events = (unread + text).split("\n\n");
    unread = events.pop();
    for (const event of events.filter((event) => !event.startsWith(":"))) {
      yield event.startsWith("event: end") ? "end" : JSON.parse(event.slice("data: ".length));
    }
  }
}

Deno.test("a job's events go from its place in the queue through steps with previews to its end", async () => {
  await using studio = testStudio();
  const [first, second] = [await studio.submit(LONG_JOB), await studio.submit(LONG_JOB)];
  await studio.stepping(first.id);
  const response = await studio.request(`/jobs/${second.id}/events`);
  assert.deepEqual(["Content-Type", "X-Accel-Buffering"].map((name) => response.headers.get(name)), [
    "text/event-stream",
    "no",
  ]);
  const seen = [];
  for await (const state of states(response)) {
    seen.push(state);
    if (state.status === "queued") await studio.post(`/jobs/${first.id}/cancel`);
    if (state.preview) await studio.post(`/jobs/${second.id}/cancel`);
  }
  assert.deepEqual([seen[0].progress.queuePosition, seen.at(-2).status, seen.at(-1)], [1, "cancelled", "end"]);
  const { preview, progress } = seen.find((state) => state.preview);
  assert.ok(progress.step > 0 && progress.secondsLeft > 0);
  assert.equal((await Image.decode(Uint8Array.fromBase64(preview.split(",")[1]))).width, LONG_JOB.width / 8);
});

Deno.test("a late listener gets the finished job at once, and one that hangs up leaves the job running", async () => {
  await using studio = testStudio();
  const { id } = await studio.submit();
  await (await studio.request(`/jobs/${id}/events`)).body.cancel();
  const job = await studio.finished(id);
  assert.equal(job.status, "done");
  assert.deepEqual(await Array.fromAsync(states(await studio.request(`/jobs/${id}/events`))), [{
    ...job,
    preview: null,
  }, "end"]);
});
