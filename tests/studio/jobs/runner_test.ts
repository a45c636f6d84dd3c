// What the server asks of a GPU's runners, and when it ends them.

import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { admit } from "../../../pipelines/request/admit.ts";
import { Upload } from "../../../pipelines/request/uploads.ts";
import { IdleTimer } from "../../../studio/jobs/idle-timer.ts";
import { RunnerPool } from "../../../studio/jobs/runner-pool.ts";
import { openStudio } from "../../../studio/studio.ts";
import { family, tempFolder, until, upload, writeModel } from "../../support/fixtures.ts";

const CARD = { name: "Fast card", number: 1, bytes: 8e9 };
const ADAPTERS = [{ ...CARD, seconds: 1 }, { name: "Slow card", number: 0, seconds: 9, spare: true }];
const PROBES = [{ id: "cuda", adapters: ADAPTERS }, { id: "cpu" }]
  .map((probe) => ({ ...probe, works: true, emulated: false }));
const ENDED = { type: "ended", bytes: 1, runningSeconds: 0 };

function gpuStudio(options) {
  const stack = new AsyncDisposableStack();
  const { path } = stack.use(tempFolder());
  const [models, log] = [join(path, "models"), []];
  writeModel(join(models, "toy"));
  const studio = stack.use(
    openStudio({ models, data: path, probes: PROBES, log: (line) => log.push(line), ...options }),
  );
  async function submit(pipeline, fields) {
    const { params, size } = await admit(fields, pipeline, { ...studio, listing: await studio.library.list() });
    const { id } = studio.queue.submit(params, null, size);
    return () => studio.queue.get(id);
  }
  return {
    log,
    generate: (fields) => submit("txt2img", { model: "toy", ...family("diffusers-2022").request, ...fields }),
    /** Lanczos runs no graph, and so needs no GPU. */
    resize: (platform) =>
      submit("upscale", { platform, upscaling: "lanczos", source: new Upload(upload("plain.png")) }),
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

const finished = (job) => until(() => job().finishedAt && job());

/** Each order goes to a runner that is the next of `scripts`, in place of a process. */
function scripted(...scripts) {
  const { take } = RunnerPool.prototype;
  const orders = [];
  RunnerPool.prototype.take = () => ({
    input: { write: (line) => Promise.resolve(orders.push(JSON.parse(new TextDecoder().decode(line).match(/{.*/)))) },
    reports: scripts.shift()(),
    bytes: 0,
  });
  return { orders, [Symbol.dispose]: () => RunnerPool.prototype.take = take };
}

Deno.test("out of memory, the order goes to a new runner with more thrift, and each picture is kept once", async () => {
  const png = upload("plain.png").toBase64();
  let between;
  using runners = scripted(
    function* () {
      yield* [{ type: "accepted" }, { type: "step", index: 0, step: 2 }, { type: "picture", index: 0, png }];
      yield* [{ type: "step", index: 1, step: 1 }, { type: "piece", png: "AAAA" }];
      yield { type: "failed", message: "Out of memory", platformAtFault: true, retryAtThrift: 2 };
    },
    function* () {
      yield { type: "accepted" };
      between = job().progress;
      yield* [0, 1].map((index) => ({ type: "picture", index, png }));
      yield ENDED;
    },
  );
  await using studio = gpuStudio({ vramBytes: 6e9 });
  const job = await studio.generate({ batch: 2, steps: 2 });
  const { status, platform, outputs } = await finished(job);
  assert.deepEqual([status, platform, outputs.map((name) => name.slice(-5))], ["done", "cuda", ["0.png", "1.png"]]);
  assert.deepEqual([between.stage, between.step, between.steps], ["loading", 0, 4]);
  assert.deepEqual(
    runners.orders.map(({ gpu, adapter, vramBytes, thrift }) => [gpu, adapter, vramBytes, thrift]),
    [[1, CARD, 6e9, undefined], [1, CARD, 6e9, 2]],
  );
});

Deno.test("when no thrift helps, an automatic job goes to the CPU, whose order has nothing of the GPU", async () => {
  const fails = (retryAtThrift) => () =>
    [{ type: "failed", message: "Out of memory", platformAtFault: true, retryAtThrift }].values();
  using runners = scripted(fails(1), fails(), () => [ENDED].values());
  await using studio = gpuStudio({ vramBytes: 6e9 });
  const { status, notes } = await finished(await studio.generate());
  assert.deepEqual([status, notes], ["done", ["Fell back from CUDA to the CPU. Out of memory"]]);
  const { platform, gpu, adapter, vramBytes, thrift } = runners.orders[2];
  assert.deepEqual([platform, gpu ?? adapter ?? vramBytes ?? thrift], ["cpu", undefined]);
});

Deno.test("an idle GPU runner ends, though never during a job, and the CPU's stays", async () => {
  await using studio = gpuStudio({ idleSeconds: 0.001 });
  const lines = (pattern) => studio.log.flatMap((line) => line.match(pattern)?.[1] ?? []);
  const [started, ended] = [
    /^Runner (\d+) started for upscale on cuda, GPU 1, Fast card/,
    /^Ended the idle runner (\d+)/,
  ];
  await finished(await studio.resize("cpu"));
  for (const count of [1, 2]) {
    const { status, notes } = await finished(await studio.resize("cuda"));
    assert.deepEqual([status, notes], ["done", []]);
    await until(() => lines(ended).length === count);
  }
  assert.deepEqual(lines(ended), lines(started));
  assert.throws(() => Deno.kill(Number(lines(ended)[0]), 0), Deno.errors.NotFound);
  await finished(await studio.resize("cpu"));
  assert.equal(lines(/^Runner (\d+).* on cpu$/).length, 1);
});

Deno.test("an idle time of 0, one too long for a timer and a cancelled one do not fire", async () => {
  const fired = [];
  const timers = [0, 1e9, 0.001, 0.002].map((seconds) => new IdleTimer(seconds, () => fired.push(seconds)));
  for (const timer of timers) timer.start();
  timers[2].cancel();
  await sleep(5);
  await Promise.all(timers.map((timer) => timer.cancel()));
  assert.deepEqual(fired, [0.002]);
});

Deno.test("a studio does not open with a number that no GPU has", () => {
  using folder = tempFolder();
  const options = { models: folder.path, data: folder.path, probes: PROBES, gpus: [0, 7] };
  assert.throws(() => openStudio(options), /Cannot use 7 for --gpus: CUDA has no GPU of that number/);
});
