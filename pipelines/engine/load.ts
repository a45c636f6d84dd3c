// The one loader. A family says which parts a model has, and each is loaded by its plan for the device.

import type { Variant } from "../addons/addon.ts";
import { readChanges } from "../addons/lora.ts";
import { adjustableLoras, strengthsOf } from "../addons/strengths.ts";
import type { Loaded, Loading } from "../families/family.ts";
import { familyOf } from "../families/list.ts";
import type { Model } from "../families/model.ts";
import type { Part } from "../families/part.ts";
import type { Session } from "../onnx/session.ts";
import { Cache } from "./cache.ts";
import { loadOnGpu } from "./load-on-gpu.ts";
import { type ChangedPart, loadPlain } from "./load-plain.ts";
import { loadPrepared } from "./load-prepared.ts";
import type { Device, Plan } from "./plan.ts";
import { deviceFor, plainer, planFor } from "./planner.ts";

/** The model as it is with a VAE of the user's choice. */
export function withVae<M extends Model>(model: M, { vae }: Variant): M {
  if (!vae) return model;
  const latentScale = model.standardScale ?? model.latentScale;
  const encoder = { file: vae.path, latentScale, black: -1, drawsNoise: false } as const;
  return { ...model, latentScale, decodedBlack: -1, encoder };
}

/** Whatever goes wrong in preparing it, the network is loaded by a plainer plan, and `notes` is told. */
async function* loadOnCpu(
  part: ChangedPart,
  plan: Plan,
  cache: Cache | undefined,
  notes: string[],
): Loading<Session> {
  if (!plan.prepared || !cache) return await loadPlain(part, plan, cache);
  const result = yield* loadPrepared(part, plan, cache, notes);
  if (typeof result !== "string") return result;
  const otherwise = part.form === "built" ? "unprepared" : "as it was exported";
  notes.push(`The ${part.label} runs ${plan.int8 ? "in full precision" : otherwise}, which is slower. ${result}`);
  return yield* loadOnCpu(part, plainer(plan), cache, notes);
}

/** Yields nothing if there is nothing to prepare. */
export async function* loadOnDevice(original: Model, device: Device, variant: Variant = {}): Loading<Loaded> {
  const model = withVae(original, variant);
  const changes = await readChanges(adjustableLoras(variant), model);
  const cache = device.cache?.maxBytes ? new Cache(device.cache) : undefined;
  const [sessions, notes]: [Session[], string[]] = [[], []];
  async function* loadPart(part: Part): Loading<Session> {
    const changed = { ...part, changes: changes.get(part.role) };
    const plan = await planFor(part, deviceFor(part, device, model), model.latent.cell);
    const session = yield* plan.platform === "cpu"
      ? loadOnCpu(changed, plan, cache, notes)
      : loadOnGpu(changed, plan, { cache, notes });
    session.scalars = strengthsOf(variant);
    sessions.push(session);
    return session;
  }
  const networks = yield* familyOf(model).load(model, loadPart, variant);
  await cache?.trim().catch(() => {});
  return { ...networks, model, sessions, notes };
}

/** What a GPU platform left to the CPU, in the graphs that have run so far. */
export const fallbackNotes = ({ sessions }: Loaded): string[] =>
  sessions.flatMap(({ fallbackNote }) => fallbackNote ?? []);
