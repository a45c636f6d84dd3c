// Runs a job as a runner would plan it for a GPU, but walks each graph in place of running it.

import { resultOf } from "../../lib/generators.ts";
import type { Driver } from "../../pipelines/engine/gpu/driver.ts";
import type { Fitting } from "../../pipelines/engine/gpu/fitting.ts";
import { GPU, type GpuJob } from "../../pipelines/engine/gpu/gpu.ts";
import type { Trial } from "../../pipelines/engine/gpu/trials.ts";
import { loadOnGpu } from "../../pipelines/engine/load-on-gpu.ts";
import { deviceFor, planFor } from "../../pipelines/engine/planner.ts";
import type { Loading } from "../../pipelines/families/family.ts";
import { describeModel, familyOf } from "../../pipelines/families/list.ts";
import type { Part } from "../../pipelines/families/part.ts";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { refining } from "../../pipelines/highres.ts";
import type { Document } from "../../pipelines/onnx/document.ts";
import { quickNoise } from "../../pipelines/onnx/run-once.ts";
import type { Runnable } from "../../pipelines/onnx/runnable.ts";
import { Session } from "../../pipelines/onnx/session.ts";
import { factIn, inferShapes } from "../../pipelines/onnx/shapes/infer.ts";
import { metadataOf } from "../../pipelines/onnx/staged.ts";
import { toTensor } from "../../pipelines/onnx/tensors.ts";
import { defaultParams, type ParamsOf } from "../../pipelines/request/params.ts";
import { txt2img } from "../../pipelines/txt2img.ts";
import { countOf } from "../../pipelines/weights/stored-tensor.ts";

export interface Usage {
  /** The most at any time: the weights that are loaded and the running graph's live values. */
  liveBytes: number;
  /** The same with what the platform's allocators hold besides. This is what is held to the budget. */
  bytes: number;
  notes: string[];
  /** Each that was loaded, in order. */
  fittings: Fitting[];
}

export interface DryJob extends GpuJob {
  fields: Partial<ParamsOf<"txt2img">>;
  /** Which optional kernels the GPU gets right. By default it is all that its platform has. */
  passes?: (trial: Trial) => boolean;
}

/** Gives noise of the shape that the graph would give. */
function dryRunnable(document: Document, onRun = (): void => {}, release = (): void => {}): Runnable {
  const [{ name }] = document.outputs;
  return {
    inputMetadata: metadataOf(document.inputs),
    outputNames: [name],
    operatorsOnCpu: [],
    release: () => Promise.try(release),
    run(feeds) {
      onRun();
      const shapes = Object.entries(feeds).map(([input, { dims }]) => [input, [...dims]]);
      const { shape } = factIn(inferShapes(document, Object.fromEntries(shapes)), name);
      return Promise.resolve({ [name]: toTensor("float32", quickNoise(countOf(shape), 1, 0.3), shape) });
    },
  };
}

function joined({ staging: { inputs, output }, graphs }: Fitting): Document {
  const documents = graphs.map(({ document }) => document);
  const weights = new Map(documents.flatMap(({ weights }) => [...weights]));
  return {
    ...documents[0],
    nodes: documents.flatMap(({ nodes }) => nodes),
    weights,
    inputs,
    outputs: [{ name: output }],
  };
}

function dryDriver(usage: Usage, passes: (trial: Trial) => boolean): Driver {
  let weightBytes = 0;
  return {
    errorOf: (trial) => Promise.resolve(passes(trial) ? 0 : Infinity),
    open(fitting) {
      usage.fittings.push(fitting);
      weightBytes += fitting.weightBytes;
      const onRun = (): void => {
        usage.liveBytes = Math.max(usage.liveBytes, weightBytes + fitting.liveBytes);
        usage.bytes = Math.max(usage.bytes, GPU.memory.bytes);
      };
      return Promise.resolve(dryRunnable(joined(fitting), onRun, () => weightBytes -= fitting.weightBytes));
    },
  };
}

/** Two pictures, since the second meets what the first has left on the GPU. */
export async function dryRun(path: string, { fields, passes = () => true, ...job }: DryJob): Promise<Usage> {
  const usage: Usage = { liveBytes: 0, bytes: 0, notes: [], fittings: [] };
  const model = await describeModel("model", await ModelFolder.open(path));
  const params = { ...defaultParams(model), steps: 1, highresSteps: 2, batch: 2, seed: 1, cfg: 7, ...fields };
  const device = { platform: job.platform, fast: params.speed === "fast", float32: params.precision === "fp32" };
  const sessions: Session[] = [];
  async function* loadPart(part: Part): Loading<Session> {
    const plan = await planFor(part, deviceFor(part, device, model), model.latent.cell);
    const source = { path, part: part.label, platform: plan.platform };
    const session = plan.platform === "cpu"
      ? Session.of(dryRunnable(await part.document({ cpu: true })), source)
      : yield* loadOnGpu(part, plan, { notes: usage.notes });
    sessions.push(session);
    return session;
  }

  const { driver } = GPU;
  GPU.driver = dryDriver(usage, passes);
  // An adapter of its own, so that no earlier run's proofs count.
  GPU.begin({ ...job, adapter: { ...job.adapter, name: crypto.randomUUID() } });
  try {
    const loaded = { ...await resultOf(familyOf(model).load(model, loadPart, {})), model, sessions };
    await resultOf(
      txt2img(loaded, params, refining(loaded, params, { platform: job.platform }, async function* () {})),
    );
  } finally {
    for (const session of sessions) await session[Symbol.asyncDispose]();
    GPU.driver = driver;
  }
  return { ...usage, notes: [...usage.notes, ...GPU.notes] };
}
