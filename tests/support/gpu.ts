// A GPU's plans and graphs, run on the CPU. Its fused operators are spelled out again, as for a fused export.

import assert from "node:assert/strict";
import { join } from "node:path";
import { resultOf } from "../../lib/generators.ts";
import { chosenAddons } from "../../pipelines/addons/choose-addons.ts";
import { readEmbeddings } from "../../pipelines/addons/embedding.ts";
import { setStrengths, withoutStrengths } from "../../pipelines/addons/strengths.ts";
import { RUNTIME } from "../../pipelines/engine/gpu/driver.ts";
import { GPU } from "../../pipelines/engine/gpu/gpu.ts";
import { loadOnDevice } from "../../pipelines/engine/load.ts";
import { findModel, Library } from "../../pipelines/models/library.ts";
import { unfused } from "../../pipelines/onnx/unfuse/unfuse.ts";
import { admit } from "../../pipelines/request/admit.ts";
import { Upload } from "../../pipelines/request/uploads.ts";
import { runPipeline } from "../../pipelines/run.ts";
import { Pictures } from "../../studio/pictures.ts";
import { tempFolder } from "./fixtures.ts";
import { missingKernels } from "./kernels.ts";
import { decoded } from "./pictures.ts";
import { outcome } from "./recipes.ts";
import { CPU_ONLY } from "./studio.ts";

export const opsOf = ({ graphs }) => graphs.flatMap(({ document }) => document.nodes.map(({ op }) => op));

/** WebGPU leaves an export's int64 token ids and timestep to the CPU, and a constant is made once, at loading. */
export function assertHasKernels(fittings, platform) {
  const lines = fittings.flatMap(({ graphs }) => graphs.flatMap(({ document }) => missingKernels(document, platform)));
  assert.ok(fittings.length >= 2);
  assert.deepEqual(lines.filter((line) => !(platform === "webgpu" && /= int64|^ConstantOfShape/.test(line))), []);
}

/**
 * `passes` says which trials the GPU gets right, and `beforeRun` may throw as a GPU would. `loads` lists the
 * fittings that were loaded.
 */
export function imitatedGpu(platform, { passes = () => true, beforeRun = () => {}, ...job } = {}) {
  const folder = tempFolder();
  const cache = { folder: join(folder.path, "cache"), maxBytes: 1e9 };
  const [loads, trials, stages, models] = [[], [], new Map(), new Map()];
  GPU.driver = {
    errorOf: (trial) => Promise.try(() => trials.push(trial) && passes(trial) ? 0 : 1),
    async open(fitting, _, store) {
      loads.push(fitting);
      const graphs = fitting.graphs.map(({ document }) => ({ document: unfused(document), onDevice: [] }));
      const staged = await RUNTIME.open({ ...fitting, graphs }, "cpu", store);
      stages.set(fitting, {});
      staged.sessions.forEach((session, index) => {
        const [counts, { name }, run] = [stages.get(fitting), fitting.staging.stages[index], session.run.bind(session)];
        session.run = (feeds) => (counts[name] = (counts[name] ?? 0) + 1, run(feeds));
      });
      const run = staged.run.bind(staged);
      staged.run = async (...rest) => {
        await beforeRun(fitting);
        return run(...rest);
      };
      return staged;
    },
  };

  /** Unloads the models, as the end of a runner does. */
  async function restart() {
    for (const { sessions } of models.values()) for (const session of sessions) await session[Symbol.asyncDispose]();
    models.clear();
  }

  /** Takes a case of tests/support/checkpoints.ts, or anything like one. */
  async function draw({ request: { pipeline = "txt2img", ...request }, source, mask }, more = {}) {
    const [listing, pictures] = [
      await new Library(join(folder.path, "models")).list(),
      new Pictures(folder.path, folder.path),
    ];
    const files = Object.entries({ source, mask }).filter(([, png]) => png).map((
      [name, png],
    ) => [name, new Upload(png)]);
    const { width, height } = source ? await decoded(source) : {};
    const fields = { ...source && { width, height }, ...request, ...Object.fromEntries(files) };
    const { params, errors } = await admit(fields, pipeline, { listing, probes: CPU_ONLY, pictures });
    assert.equal(errors, undefined);
    const model = findModel(listing.models, params.model, listing);
    const { variant, embeddings } = chosenAddons(params, model, listing);
    const device = {
      platform,
      cache,
      fast: params.speed === "fast",
      float32: params.precision === "fp32",
      ...more.device,
    };
    GPU.begin({ platform, folder: cache.folder, ...job, ...more.job });
    const key = JSON.stringify([model.id, withoutStrengths(variant), device]);
    if (!models.has(key)) await restart();
    const loaded = models.get(key) ?? models.set(key, await resultOf(loadOnDevice(model, device, variant))).get(key);
    setStrengths(loaded, variant);
    loaded.words = await readEmbeddings(embeddings);
    const { pngs: [png], notes } = await outcome(
      runPipeline(params, { model: loaded, pictures, enhancers: {}, platform: device.platform }),
    );
    return { png, notes: [...notes, ...loaded.notes, ...GPU.notes], loaded };
  }

  return {
    models: join(folder.path, "models"),
    cache: cache.folder,
    loads,
    stageRuns: (fitting) => stages.get(fitting),
    trials,
    draw,
    restart,
    async [Symbol.asyncDispose]() {
      await restart();
      GPU.driver = RUNTIME;
      GPU.begin({ platform: "cpu" });
      folder[Symbol.dispose]();
    },
  };
}
