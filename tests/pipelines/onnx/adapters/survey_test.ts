import assert from "node:assert/strict";
import { platformFindings } from "../../../../commands/doctor.ts";
import { logGpus } from "../../../../commands/log-gpus.ts";
import { gpusFault, placeOf, workingGpus } from "../../../../pipelines/onnx/adapters/choice.ts";
import { surveyPlatform } from "../../../../pipelines/onnx/adapters/survey.ts";
import { probePlatform } from "../../../../pipelines/onnx/probe.ts";
import { CPU_ONLY, testStudio } from "../../../support/studio.ts";

const RADEON = { name: "AMD Radeon 780M", number: 0, bytes: 16e9, shared: true };
const GEFORCE = { name: "NVIDIA GeForce RTX 5060", number: 1, bytes: 8e9, driver: "32.0.15.6094" };

/** `times` has each number's seconds, or why it fails. */
async function survey(listed, times, gpus) {
  const asked = [];
  function probe(id, { gpu, timed }) {
    asked.push(timed ? `time ${gpu}` : `try ${gpu}`);
    const time = times[gpu] ?? "No such GPU";
    if (typeof time === "string") return { id, works: false, reason: time };
    return { id, works: true, emulated: false, seconds: timed && time ? time : undefined };
  }
  const result = await surveyPlatform("directml", { list: () => listed, probe }, gpus);
  return { probes: [result, ...CPU_ONLY], asked, order: result.adapters?.map(({ number }) => number) };
}

Deno.test("a laptop's jobs go to its card, though the integrated GPU is first in the list", async () => {
  const { probes, asked } = await survey([RADEON, { ...GEFORCE, pci: { vendor: 1, device: 2 } }], [0.04, 0.005]);
  assert.deepEqual(asked, ["time 0", "time 1"]);
  assert.deepEqual(placeOf(probes, "directml"), { gpu: 1, adapter: GEFORCE });
  assert.deepEqual(placeOf(probes, "directml", 0), { gpu: 0, adapter: RADEON });
  assert.deepEqual(placeOf(probes, "cpu"), { gpu: undefined });
});

Deno.test("nothing is timed without a choice, and a GPU that --gpus leaves out is not touched", async () => {
  const single = await survey([GEFORCE], [, 0.005]);
  assert.deepEqual([single.asked, placeOf(single.probes, "directml").gpu], [["try 1"], 1]);
  assert.deepEqual((await survey([RADEON, GEFORCE], [0.04, 0.005], [0])).asked, ["try 0"]);
  assert.deepEqual((await survey([RADEON, GEFORCE], [0.04, 0.005], [1, 0, 1])).asked, ["try 0", "try 1"]);
});

Deno.test("a tie goes to more memory and then to the lower number, and an untimed GPU is last", async () => {
  const cards = (...sizes) => sizes.map((bytes, number) => ({ name: "Card", number, bytes }));
  assert.deepEqual((await survey(cards(8.4e9, 8.5e9), [0.0105, 0.01])).order, [0, 1]);
  assert.deepEqual((await survey(cards(8e9, 16e9), [0.01, 0.0105])).order, [1, 0]);
  assert.deepEqual((await survey(cards(8e9, 16e9), [0.01, 0.02])).order, [0, 1]);
  assert.deepEqual((await survey(cards(8e9, 8e9, 8e9), [0, 0, 0.5])).order, [2, 0, 1]);
});

Deno.test("without the system's list, only the names are lost", async () => {
  assert.deepEqual((await survey(undefined, [0.04, 0.005])).order, [1, 0]);
  assert.deepEqual((await survey(undefined, [0.04])).asked, ["try 0", "try 1"]);
  assert.deepEqual((await survey(undefined, [0.04, 0.005], [1])).order, [1]);
  assert.deepEqual((await survey([], ["No driver"])).probes[0], { id: "directml", works: false, reason: "No driver" });
});

Deno.test("a broken GPU gets no jobs, and fails the platform only if no other may be used", async () => {
  const times = ["It crashed", 0.005];
  assert.deepEqual((await survey([RADEON, GEFORCE], times)).order, [1]);
  const { probes } = await survey([RADEON, GEFORCE], times, [0, 1]);
  assert.deepEqual([gpusFault(probes, [0, 1]), workingGpus(probes, [0, 1, 1])], [undefined, [1]]);
  assert.equal((await survey([RADEON, GEFORCE], times, [0])).probes[0].reason, "It crashed");
  assert.equal(workingGpus(probes, []), undefined);
});

Deno.test("a number that no GPU has is refused with those that there are", async () => {
  for (const gpus of [[2], [1, 2]]) {
    const { probes } = await survey([RADEON, GEFORCE], [0.04, 0.005], gpus);
    const [verdict, text] = platformFindings(probes, gpus).at(-1);
    assert.equal(verdict, "FAULT");
    assert.match(text, /^Cannot use 2 for --gpus: DirectML has no GPU of that number.*GPU 0, AMD.*; GPU 1, NVIDIA/);
  }
  assert.match(platformFindings(CPU_ONLY, [2]).at(-1).join(), /^warning,--gpus has no effect/);
});

Deno.test("WebGPU's adapter gets the memory of the least card with its ids, and no number", async () => {
  const pci = { vendor: 0x1002, device: 0x67df };
  const probe = (id) => ({ id, works: true, emulated: false, adapter: { name: "RX 580", pci } });
  const adaptersWith = async (listed) => (await surveyPlatform("webgpu", { probe, list: () => listed }, [1])).adapters;
  const cards = [8e9, 4e9].map((bytes, number) => ({ name: "Radeon", number, bytes, driver: "31", pci }));
  const other = { ...GEFORCE, bytes: 2e9, pci: { ...pci, device: 1 } };
  assert.deepEqual(await adaptersWith([other, ...cards]), [{ name: "RX 580", bytes: 4e9, driver: "31" }]);
  assert.deepEqual(await adaptersWith(undefined), [{ name: "RX 580" }]);
});

Deno.test("the log, doctor and the Models page name the GPUs, and say how to choose", async () => {
  const { probes } = await survey([{ ...RADEON, name: "A <b> & C" }, GEFORCE], [0.04, 0.005]);
  probes.push({ id: "coreml", works: true, emulated: false });
  const log = [];
  logGpus((line) => log.push(line), probes);
  await using studio = testStudio({ probes });
  const page = (await studio.browser().visit("/models")).html;
  const report = platformFindings(probes).join("\n");
  for (const text of [log.join("\n"), report, page]) {
    assert.match(text, /GPU 1, NVIDIA GeForce RTX 5060, 8.0 GB: the fastest/);
    assert.match(text, /GPU 0, A .*: not used, takes 8.0 times as long/);
    assert.match(text, /--gpus 0\. With --gpus 0,1/);
  }
  assert.match(page, /A &lt;b&gt; &amp; C/);
  assert.match(log.join("\n"), /the fastest\n.*Jobs are planned for 6.8 GB/);
  for (const text of [report, page]) assert.match(text, /Auto never takes it/);
});

Deno.test("the timed graph runs, and only when it is asked for", async () => {
  assert.deepEqual(await probePlatform("cpu"), CPU_ONLY[0]);
  assert.ok(Number.isFinite((await probePlatform("cpu", { timed: true })).seconds));
});
