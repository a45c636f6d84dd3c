// Loads a network by its plan for a GPU, and by a plainer plan when that fails, now or when it runs.

import { hash } from "node:crypto";
import { DeviceMemoryError, EaselError, messageOf, OverflowError, PlatformError } from "../../lib/errors.ts";
import { resultOf } from "../../lib/generators.ts";
import type { Loading } from "../families/family.ts";
import { type Recovery, Session } from "../onnx/session.ts";
import { fromTensor } from "../onnx/tensors.ts";
import type { Cache } from "./cache.ts";
import { GPU } from "./gpu/gpu.ts";
import { GpuNetwork, OverBudgetError } from "./gpu/network.ts";
import { type Rewritten, rewritten } from "./gpu/rewrite.ts";
import { THRIFTS } from "./gpu/thrift.ts";
import { weightStore } from "./gpu/weight-store.ts";
import { type ChangedPart, loadPlain } from "./load-plain.ts";
import type { Plan } from "./plan.ts";
import type { Kernel } from "./rewrites/fusion.ts";

export interface GpuLoading {
  cache?: Cache;
  /** Told what had to be loaded in a slower form. */
  notes: string[];
}

const OPTIONAL: string[] = ["MultiHeadAttention", "GroupNorm", "BiasSplitGelu", "NhwcConv"] satisfies Kernel["op"][];

const WITHOUT_HALF = "This GPU failed a test of fp16, so the model runs in fp32, in twice the memory";

const idOf = ({ signature, path, role }: ChangedPart): string =>
  hash("sha256", [signature, path, role].join()).slice(0, 16);
const inFloat32 = ({ label }: ChangedPart): string => `The ${label} runs in fp32, because it overflowed in fp16`;
const causeOf = (error: unknown): string => messageOf(error).slice(0, 300);

/** As `Runnable.levelFor`, for any session. */
export function levelOf(session: Session, shapeAt: (level: number) => number[], latentSides?: number[]): number {
  return session.source.platform === "cpu" ? 0 : session.levelFor(shapeAt, latentSides) ?? GPU.memory.floor;
}

async function loadAsItIs(part: ChangedPart, plan: Plan, { cache }: GpuLoading): Promise<Session> {
  const session = await loadPlain(part, plan, cache);
  session.usualBatch = THRIFTS[GPU.memory.floor].passes;
  return session;
}

function unplanned(part: ChangedPart, plan: Plan, loading: GpuLoading, error: unknown): Promise<Session> {
  // Those are small, and come in every shape.
  if (part.purpose !== "enhancer") {
    loading.notes.push(
      `The ${part.label} runs unprepared, which is slower and takes more GPU memory. ${causeOf(error)}`,
    );
  }
  return loadAsItIs(part, plan, loading);
}

function recovery(part: ChangedPart, plan: Plan, loading: GpuLoading, network: GpuNetwork, graph: Rewritten): Recovery {
  const isFused = graph.fusedHeads.size > 0 ||
    graph.document.nodes.some(({ op }) => op !== "MultiHeadAttention" && OPTIONAL.includes(op));
  return async (error) => {
    // Lack of memory is for the whole job to answer, in a new process.
    if (!(error instanceof PlatformError) || error instanceof DeviceMemoryError || error instanceof OverBudgetError) {
      return;
    }
    const overflowed = error instanceof OverflowError;
    if (overflowed && !plan.half && !isFused) return;
    await network.release();
    if (overflowed && plan.half) {
      loading.notes.push(inFloat32(part));
      return await resultOf(loadOnGpu(part, { ...plan, half: false }, loading, true));
    }
    if (!isFused) return await unplanned(part, plan, loading, error);
    loading.notes.push(`The ${part.label} runs without fused operators, which is slower. ${causeOf(error)}`);
    return await resultOf(loadOnGpu(part, { ...plan, fused: false }, loading));
  };
}

/** `overflowed` says that it is being tried again after NaN. Having filled the cache, it yields 1. */
export async function* loadOnGpu(
  part: ChangedPart,
  plan: Plan,
  loading: GpuLoading,
  overflowed = false,
): Loading<Session> {
  const { cache, notes } = loading;
  const { platform, half, fused } = plan;
  if (plan.lacksHalf && part.purpose === "denoiser" && !notes.includes(WITHOUT_HALF)) notes.push(WITHOUT_HALF);
  if (half && GPU.overflows(idOf(part))) {
    notes.push(inFloat32(part));
    return yield* loadOnGpu(part, { ...plan, half: false }, loading);
  }
  if (!plan.prepared) return await loadAsItIs(part, plan, loading);
  let graph: Rewritten;
  try {
    graph = await rewritten(
      part,
      plan,
      async (kernel) => Boolean(fused) && await GPU.passes({ kernel, half }, platform),
    );
  } catch (error) {
    if (!(error instanceof EaselError) || error instanceof PlatformError) throw error;
    return await unplanned(part, plan, loading, error);
  }
  const store = weightStore(graph.document, part, cache);
  if (cache) {
    await using weights = yield* store();
    if (weights.made) yield 1;
  }
  const network = new GpuNetwork(part, plan, graph, store);
  // With a LoRA, or with NaN in fp32 too, half precision may not be to blame.
  if (overflowed && !part.changes) {
    network.onFirstResult = async (results) => {
      if (Object.values(results).every((tensor) => fromTensor(tensor).every(Number.isFinite))) {
        await GPU.rememberOverflow(idOf(part));
      }
    };
  }
  return Session.of(
    network,
    { path: part.path, part: part.label, platform },
    recovery(part, plan, loading, network, graph),
  );
}
