// The suites that draw a picture from a prompt.

import { basename, dirname, join } from "node:path";
import { type Drawing, type Figures, SMALLEST_JOB, timeEasel } from "./easel.ts";
import type { Engine, Preparation, Settings, Suite } from "./engine.ts";
import type { Needed } from "./files.ts";
import { Installation } from "./installation.ts";
import { timePeer } from "./peer.ts";
import { extrapolated } from "./statistics.ts";

interface Job extends Drawing {
  side: number;
  steps: number;
  model: Needed;
}

const SPEEDS = ["exact", "fast"];
const PEERS = {
  baseline: "Baseline: diffusers on ONNX Runtime",
  "pytorch-fp32": "diffusers on PyTorch, float32",
  "pytorch-bf16": "diffusers on PyTorch, bfloat16",
  openvino: "OpenVINO, fixed shapes, its own precision",
  "sd.cpp": "stable-diffusion.cpp",
};
type Peer = keyof typeof PEERS;

/** A file beside the ONNX folder, which tools.full_size writes with these options. */
function written({ model }: Settings, name: string, options: string): Needed {
  return { path: join(dirname(model), name), writer: `python -m tools.full_size ${model} ${options}` };
}

function peer(settings: Settings, id: Peer, { model, side, steps }: Job): Engine {
  const readsOnnx = id === "baseline" || id === "openvino";
  const needs = [readsOnnx ? model : written(settings, ".peers", "--peers")];
  const timedSteps = id === "baseline" ? steps : Math.min(steps, settings.peerSteps);
  const measure = async (): Promise<Figures> => {
    const figures = await timePeer(settings.python, needs, "peers", [id, model.path, `${timedSteps}`, `${side}`]);
    if (timedSteps === steps) return figures;
    return { ...figures, seconds: extrapolated(figures.seconds, figures.steps, steps), timedSteps };
  };
  return { id, label: PEERS[id], measure };
}

function onEasel(
  installation: Installation,
  speed: string,
  job: Job,
  keepCache?: boolean,
): Omit<Engine, "id" | "label"> {
  const model = basename(job.model.path, ".safetensors");
  const first = { ...SMALLEST_JOB, model, speed };
  return {
    prepare: async (): Promise<Preparation> =>
      (await installation.prepare("txt2img", first, { note: job.note, keepCache })).preparation,
    measure: async (): Promise<Figures> => timeEasel(await installation.install(), model, speed, job.steps, job),
  };
}

/** `form` tells a second form of the model from the suite's first. */
function bothSpeeds(settings: Settings, suite: string, job: Job, form?: string): Engine[] {
  return SPEEDS.map((speed) => {
    const id = form ? `${speed}-${form}` : speed;
    const label = `Easel, \`${speed}\`${form ? `, fp16 ${form}` : ""}`;
    return { id, label, ...onEasel(new Installation(settings, `${suite}-${id}`, [job.model]), speed, job) };
  });
}

/** It uses what `fast` has prepared, if anything. */
function withTaesd(settings: Settings, job: Job): Engine {
  const needs = [job.model, written(settings, ".taesd/taesd.safetensors", "--models taesd")];
  const engine = onEasel(
    new Installation(settings, "sd15-fast", needs),
    "fast",
    { ...job, note: "Decoded by TAESD" },
    true,
  );
  return { id: "fast-taesd", label: "Easel, `fast`, decoded by TAESD", ...engine };
}

function withoutCache(settings: Settings, job: Job): Engine {
  const { measure } = onEasel(new Installation(settings, "sd15-unprepared", [job.model], 0), "exact", job);
  return { id: "unprepared", label: "Easel, `exact`, with no cache", optional: true, measure };
}

function titleOf(name: string, { side, steps }: Job): string {
  return `${name}, ${side} × ${side}, ${steps === 1 ? "one guided step" : `${steps} guided steps`}`;
}

export function sd15Suite(settings: Settings): Suite {
  const job = { side: 512, steps: settings.steps, model: written(settings, basename(settings.model), "--peers") };
  const checkpoint = { ...job, model: written(settings, "sd15-checkpoint.safetensors", "--models checkpoint") };
  const [baseline, ...others] = (Object.keys(PEERS) as Peer[]).map((id) => peer(settings, id, job));
  const engines = [
    baseline,
    ...bothSpeeds(settings, "sd15", job),
    ...bothSpeeds(settings, "sd15", checkpoint, "checkpoint"),
    withTaesd(settings, job),
    withoutCache(settings, job),
    ...others,
  ];
  return { id: "sd15", title: titleOf("Stable Diffusion 1.5", job), reference: "baseline", engines };
}

export function reducedSuite(settings: Settings): Suite {
  const job = { side: 256, steps: settings.steps, model: written(settings, "sd15-reduced", "--models reduced") };
  const engines = [peer(settings, "baseline", job), ...bothSpeeds(settings, "reduced", job)];
  return { id: "reduced", title: titleOf("The reduced model", job), reference: "baseline", engines };
}

export function sdxlSuite(settings: Settings): Suite {
  const model = written(settings, "sdxl-checkpoint.safetensors", "--models sdxl");
  const job = { side: 1024, steps: 1, model, withOneStep: false };
  return { id: "sdxl", title: titleOf("SDXL", job), once: true, engines: bothSpeeds(settings, "sdxl", job) };
}
