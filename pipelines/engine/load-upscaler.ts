// Loads an upscaler by its plan: on the CPU from the cache of prepared graphs, and otherwise as it is.

import { dirname, join } from "node:path";
import { samplePictures, SAMPLES_VERSION } from "../enhance/sample-pictures.ts";
import type { Loading } from "../families/family.ts";
import type { Part } from "../families/part.ts";
import type { Upscaler } from "../models/describe-enhancer.ts";
import { readGraph } from "../onnx/graph.ts";
import { readDocument } from "../onnx/read-document.ts";
import type { Session } from "../onnx/session.ts";
import { Cache, type CacheSettings } from "./cache.ts";
import { loadPrepared } from "./load-prepared.ts";
import type { Device, Plan } from "./plan.ts";
import { plainer } from "./planner.ts";
import { builtGraph, loadUpscaler } from "./upscaler.ts";

export const UPSCALER_ROLE = "upscaler";
const CACHE_IS_OFF = "The cache is off: give --cache-gb some space";

/**
 * What the worst sample must reach for photos to reach 38 dB. The compact network fares worst on text, by about 5 dB.
 * RRDBNet invents texture, and fares worst on photos.
 */
const DECIBELS = { SRVGGNetCompact: 33, RRDBNet: 39, ONNX: 38 };

export function upscalerPlan({ platform, fast = false, cache, unprepared }: Device, { architecture }: Upscaler): Plan {
  const prepared = platform === "cpu" && cache !== undefined && !unprepared;
  return {
    platform,
    half: false,
    prepared,
    int8: prepared && fast,
    winograd: prepared,
    decibels: DECIBELS[architecture],
  };
}

async function filesOf({ path, twin, architecture }: Upscaler): Promise<string[]> {
  if (architecture !== "ONNX") return twin ? [path, twin] : [path];
  // Loading it says what is wrong with a file that cannot be read.
  const graph = await readGraph(path).catch(() => undefined);
  return [path, ...[...graph?.externalFiles.keys() ?? []].map((location) => join(dirname(path), location))];
}

async function partOf(upscaler: Upscaler, denoise: number): Promise<Part> {
  const { path, twin, architecture, fixedSize } = upscaler;
  const files = await Promise.all((await filesOf(upscaler)).map(async (file) => {
    const info = await Deno.stat(file).catch(() => undefined);
    return [file, info?.size, info?.mtime];
  }));
  return {
    role: UPSCALER_ROLE,
    label: "upscaler",
    purpose: "enhancer",
    path,
    signature: JSON.stringify([SAMPLES_VERSION, files, twin && denoise]),
    precision: "",
    form: "plain",
    runsAsExported: architecture === "ONNX",
    document: () => architecture === "ONNX" ? readDocument(path) : builtGraph(upscaler, denoise),
    samples: ([{ name }]) => Promise.resolve(samplePictures(fixedSize).map((picture) => ({ [name]: picture }))),
  };
}

/** The last prepared one stays loaded, since loading RRDBNet takes as long as a small picture does. */
let kept: { key: string; session: Session } | undefined;

async function* keptOrLoaded(
  part: Part,
  plan: Plan,
  settings: CacheSettings,
  notes: string[],
): Loading<Session | string> {
  const key = JSON.stringify([part.signature, plan, settings.folder]);
  if (kept?.key === key) return kept.session;
  const cache = new Cache(settings);
  const session = yield* loadPrepared(part, plan, cache, notes);
  if (typeof session === "string") return session;
  await kept?.session[Symbol.asyncDispose]();
  kept = { key, session };
  await cache.trim().catch(() => {});
  return session;
}

/** Dispose of this, and not of its session, which may be kept for the next picture. */
export interface LoadedUpscaler extends AsyncDisposable {
  session: Session;
}

/** Yields the share that is prepared. Whatever goes wrong in that, a plainer plan is used, and `notes` is told. */
export async function* loadUpscalerOnDevice(
  upscaler: Upscaler,
  device: Device,
  denoise: number,
  notes: string[],
): Loading<LoadedUpscaler> {
  const cache = device.cache?.maxBytes ? device.cache : undefined;
  for (let plan = upscalerPlan(device, upscaler); plan.prepared; plan = plainer(plan)) {
    const result = cache ? yield* keptOrLoaded(await partOf(upscaler, denoise), plan, cache, notes) : CACHE_IS_OFF;
    if (typeof result !== "string") return { session: result, [Symbol.asyncDispose]: () => Promise.resolve() };
    notes.push(`The upscaler runs ${plan.int8 ? "in full precision" : "unprepared"}, which is slower. ${result}`);
    if (!cache) break;
  }
  const session = await loadUpscaler(upscaler, device.platform, denoise);
  return { session, [Symbol.asyncDispose]: () => session[Symbol.asyncDispose]() };
}
