// The process that examines one GPU for `doctor --gpu`. It remembers nothing, and goes by nothing that was remembered.

import { Image } from "imagescript";
import { messageOf } from "../../lib/errors.ts";
import { resultOf } from "../../lib/generators.ts";
import { examineKernels, type KernelFinding } from "../../pipelines/engine/gpu/examine.ts";
import { GPU } from "../../pipelines/engine/gpu/gpu.ts";
import { fallbackNotes, loadOnDevice } from "../../pipelines/engine/load.ts";
import { describeModel } from "../../pipelines/families/list.ts";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { STARTER_FOLDER, STARTER_ID } from "../../pipelines/folders/starter.ts";
import type { Adapter } from "../../pipelines/onnx/adapters/adapter.ts";
import type { PlatformId } from "../../pipelines/onnx/platforms.ts";
import { DEVICE, RUNTIME_VERSION } from "../../pipelines/onnx/runtime.ts";
import { defaultParams } from "../../pipelines/request/params.ts";
import { txt2img } from "../../pipelines/txt2img.ts";
import { tellParent } from "./protocol.ts";

export interface Examinee {
  platform: PlatformId;
  adapter?: Adapter;
  emulated: boolean;
}

export interface PictureFinding {
  side: number;
  steps: number;
  /** The mean difference from the CPU's picture, of 255. */
  levels: number;
  /** The first, which loads and compiles; the next; and the CPU's next. */
  seconds: number[];
  notes: string[];
}

export type Examination =
  | { type: "runtime"; version?: string }
  | { type: "trying"; name: string }
  | ({ type: "kernel" } & KernelFinding)
  | ({ type: "picture" } & PictureFinding)
  | { type: "failed"; message: string };

const report: (message: Examination) => void = tellParent;

async function drawTwice(
  platform: PlatformId,
  side: number,
  steps: number,
): Promise<{ picture: Image; seconds: number[]; notes: string[] }> {
  const model = await describeModel(STARTER_ID, await ModelFolder.open(STARTER_FOLDER));
  const params = { ...defaultParams(model), prompt: "mountains at sunset", seed: 1, width: side, height: side, steps };
  const times = [performance.now()];
  const loaded = await resultOf(loadOnDevice(model, { platform }));
  let picture = new Image(1, 1);
  // deno-lint-ignore require-yield
  const keep = async function* (drawn: Image): AsyncGenerator<never, void> {
    picture = drawn;
    times.push(performance.now());
  };
  await resultOf(txt2img(loaded, { ...params, batch: 2 }, keep));
  const seconds = times.slice(1).map((time, i) => (time - times[i]) / 1000);
  return { picture, seconds, notes: [...loaded.notes ?? [], ...fallbackNotes(loaded), ...GPU.notes] };
}

async function examinePicture({ platform, emulated }: Examinee): Promise<PictureFinding> {
  const [side, steps] = emulated ? [64, 2] : [256, 10];
  const [gpu, cpu] = [await drawTwice(platform, side, steps), await drawTwice("cpu", side, steps)];
  const apart = gpu.picture.bitmap.reduce((total, value, i) => total + Math.abs(value - cpu.picture.bitmap[i]), 0);
  return { side, steps, levels: apart / (3 * side ** 2), seconds: [...gpu.seconds, cpu.seconds[1]], notes: gpu.notes };
}

export async function examine(examinee: Examinee): Promise<void> {
  const { platform, adapter, emulated } = examinee;
  DEVICE.gpu = adapter?.number;
  GPU.begin({ platform, adapter });
  report({ type: "runtime", version: RUNTIME_VERSION });
  for await (const news of examineKernels(platform, emulated)) {
    report(typeof news === "string" ? { type: "trying", name: news } : { type: "kernel", ...news });
  }
  report({ type: "trying", name: "the starter's picture" });
  try {
    report({ type: "picture", ...await examinePicture(examinee) });
  } catch (error) {
    report({ type: "failed", message: messageOf(error) });
  }
}
