import assert from "node:assert/strict";
import { join } from "node:path";
import { difference, referencePicture, until, writeFile, writeModel } from "../../support/fixtures.ts";
import { NAN_UNET } from "../../support/graphs.ts";
import { CPU_ONLY, LONG_JOB, testStudio } from "../../support/studio.ts";

const UNIX = { ignore: Deno.build.os === "windows" };
const cancel = async (studio, id) => (await studio.post(`/jobs/${id}/cancel`)).json();

async function assertCorrect(studio, id) {
  const job = await studio.finished(id);
  assert.deepEqual([job.status, job.error], ["done", null]);
  assert.ok(await difference(await studio.picture(job.outputs[0]), referencePicture("diffusers-2022")) < 0.5);
  return job;
}

Deno.test("jobs run one at a time, in order, on one runner", async () => {
  await using studio = testStudio();
  const submitted = [await studio.submit(), await studio.submit(), await studio.submit()];
  const jobs = [];
  for (const { id } of submitted) jobs.push(await assertCorrect(studio, id));
  assert.ok(jobs[0].finishedAt <= jobs[1].startedAt && jobs[1].finishedAt <= jobs[2].startedAt);
  assert.equal(new Set(jobs.flatMap((job) => job.outputs)).size, 3);
  assert.equal(studio.runners().length, 1);
});

Deno.test("cancelling a queued or a running job touches no other", async () => {
  await using studio = testStudio();
  const [running, second, third] = [await studio.submit(LONG_JOB), await studio.submit(), await studio.submit()];
  const { progress } = await studio.stepping(running.id);
  assert.deepEqual([progress.stage, progress.steps, progress.secondsLeft > 0], ["sampling", 3200, true]);
  assert.equal((await studio.job(third.id)).progress.queuePosition, 2);

  assert.equal((await cancel(studio, second.id)).status, "cancelled");
  assert.equal((await studio.job(third.id)).progress.queuePosition, 1);
  await studio.reaches(running.id, (job) => job.status === "running" && job.progress.step > progress.step + 1);

  assert.equal((await cancel(studio, running.id)).status, "cancelled");
  await assertCorrect(studio, third.id);
  assert.equal((await studio.job(second.id)).startedAt, null);
  assert.equal((await studio.job(running.id)).status, "cancelled");
  assert.equal((await cancel(studio, third.id)).status, "done");
});

Deno.test("a job cancelled at any early moment leaves the next one whole", async () => {
  await using studio = testStudio();
  for (const delay of [0, 1, 5, 30, 150, 400]) {
    const [first, next] = [await studio.submit(LONG_JOB), await studio.submit()];
    await new Promise((resolve) => setTimeout(resolve, delay));
    await cancel(studio, first.id);
    await assertCorrect(studio, next.id);
  }
});

Deno.test("a runner that does not heed a cancel is ended", UNIX, async () => {
  await using studio = testStudio();
  const [stuck, next] = [await studio.submit(LONG_JOB), await studio.submit()];
  await studio.stepping(stuck.id);
  Deno.kill(studio.runners()[0], "SIGSTOP");
  assert.equal((await studio.request("/txt2img")).status, 200);
  await cancel(studio, stuck.id);
  await assertCorrect(studio, next.id);
});

Deno.test("a job whose runner dies twice fails with the last reason, and no other is touched", UNIX, async () => {
  await using studio = testStudio();
  const [victim, next] = [await studio.submit(LONG_JOB), await studio.submit()];
  for (const [index, signal] of ["SIGKILL", "SIGABRT"].entries()) {
    await until(() => studio.runners()[index]);
    await studio.stepping(victim.id);
    Deno.kill(studio.runners()[index], signal);
  }
  const { status, error, notes } = await studio.finished(victim.id);
  assert.deepEqual([status, notes], ["failed", ["Started again, because its runner process died"]]);
  assert.match(error, /runner process crashed \(SIGABRT\).*twice/);
  await assertCorrect(studio, next.id);
  // An idle runner's death counts against no job.
  Deno.kill(studio.runners().at(-1), "SIGKILL");
  assert.deepEqual((await assertCorrect(studio, (await studio.submit()).id)).notes, []);
});

Deno.test("a NaN, a file that has gone or an unwritable folder fails that job with the cause", async () => {
  await using studio = testStudio();
  writeFile(join(writeModel(join(studio.models, "nan")), "unet/model.onnx"), NAN_UNET);
  writeModel(join(studio.models, "gone"));
  const jobs = [
    await studio.submit(LONG_JOB),
    await studio.submit({ model: "nan" }),
    await studio.submit({ model: "gone" }),
  ];
  Deno.removeSync(join(studio.models, "gone/unet/weights.pb"));
  await cancel(studio, jobs[0].id);
  const nan = await studio.finished(jobs[1].id);
  assert.deepEqual([nan.status, nan.outputs], ["failed", []]);
  assert.match(nan.error, /UNet produced NaN/);
  assert.match((await studio.finished(jobs[2].id)).error, /unet\/weights.pb is missing/);
  await assertCorrect(studio, (await studio.submit()).id);
  Deno.removeSync(join(studio.data, "output"), { recursive: true });
  assert.match((await studio.finished((await studio.submit()).id)).error, /Cannot save the picture/);
});

Deno.test("a model replaced on disk is loaded afresh", async () => {
  await using studio = testStudio();
  await assertCorrect(studio, (await studio.submit()).id);
  writeFile(join(studio.models, "toy/unet/model.onnx"), NAN_UNET);
  assert.match((await studio.finished((await studio.submit()).id)).error, /NaN/);
});

Deno.test("when the GPU fails, an automatic job says that it fell back and an explicit one fails", async () => {
  // No system has both of these, so this one passes here and then really fails in the runtime.
  const absent = Deno.build.os === "windows" ? "coreml" : "directml";
  await using studio = testStudio({ probes: [...CPU_ONLY, { id: absent, works: true, emulated: false }] });
  const automatic = await studio.submit();
  assert.equal(automatic.platform, absent);
  const job = await assertCorrect(studio, automatic.id);
  assert.equal(job.platform, "cpu");
  assert.match(job.notes[0], /^Fell back from (DirectML|Core ML) to the CPU\. Cannot run the text encoder/);
  assert.match(
    await (await studio.request(`/jobs/${job.id}`, { headers: { Accept: "text/html" } })).text(),
    /Fell back from/,
  );
  assert.equal((await studio.finished((await studio.submit({ platform: absent })).id)).status, "failed");
});
