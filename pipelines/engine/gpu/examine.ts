// Checks and times a GPU's kernels at Stable Diffusion's sizes, for `doctor --gpu`.

import { writeDocument } from "../../onnx/build.ts";
import type { Document } from "../../onnx/document.ts";
import { explainFailure } from "../../onnx/failures.ts";
import { NativeSession } from "../../onnx/native-session.ts";
import type { PlatformId } from "../../onnx/platforms.ts";
import { noiseFor } from "../../onnx/run-once.ts";
import { factsAsDeclared } from "../../onnx/shapes/infer.ts";
import { unfused } from "../../onnx/unfuse/unfuse.ts";
import type { Kernel } from "../rewrites/fusion.ts";
import { isPlainAttention, withAttentionAs } from "../rewrites/slicing.ts";
import { providerFor } from "./providers.ts";
import { errorOf, graphOf, inPrecision, nameOf, toleranceOf, type Trial } from "./trials.ts";

export interface KernelFinding {
  name: string;
  verdict: "right" | "WRONG" | "does not run";
  /** How far it is from the CPU's result, as a share of that; or why it does not run. */
  error: number | string;
  /** Medians, of the kernel and of the standard operators that do its work otherwise. */
  milliseconds?: number[];
}

const attention = (headWidth: number): Kernel => ({ op: "MultiHeadAttention", sizes: [headWidth] });
const OF_VAE: Kernel[] = [attention(512), { op: "GroupNorm", sizes: [128, 32] }, { op: "NhwcConv", sizes: [] }];
const OF_UNET: Kernel[] = [
  ...[40, 64, 80, 160].map(attention),
  { op: "GroupNorm", sizes: [320, 32] },
  { op: "BiasSplitGelu", sizes: [2560] },
];
/** The latent of a 512-pixel picture, which a GPU that the CPU imitates would take hours over. */
const TIMED_SIDE = { real: 64, emulated: 4 };
const ROUNDS = 3;

function spelledOut(graph: Document): Document {
  const document = unfused(graph);
  const forms = document.nodes.filter(isPlainAttention).map((node) => [node, { fused: false, slices: 1 }] as const);
  return withAttentionAs(document, factsAsDeclared(document), new Map(forms));
}

/** In alternating rounds, after one that compiles the kernels. */
async function timed(trial: Trial, platform: PlatformId, side: number): Promise<number[]> {
  const graph = graphOf(trial, side);
  const feeds = noiseFor(graph.inputs);
  await using sessions = new AsyncDisposableStack();
  const forms: { session: NativeSession; times: number[] }[] = [];
  for (const form of trial.kernel ? [graph, spelledOut(graph)] : [graph]) {
    const session = await NativeSession.open(writeDocument(inPrecision(form, trial, platform)), platform);
    forms.push({ session: sessions.use(session), times: [] });
  }
  for (let round = 0; round <= ROUNDS; round++) {
    for (const { session, times } of forms) {
      const began = performance.now();
      await session.run(feeds);
      if (round > 0) times.push(performance.now() - began);
    }
  }
  return forms.map(({ times }) => times.sort((a, b) => a - b)[ROUNDS >> 1]);
}

async function examined(trial: Trial, platform: PlatformId, emulated: boolean): Promise<KernelFinding> {
  const name = nameOf(trial);
  try {
    const error = await errorOf(trial, platform);
    if (!(error <= toleranceOf(trial))) {
      return { name, verdict: "WRONG", error: Number.isFinite(error) ? error : "NaN" };
    }
    const milliseconds = await timed(trial, platform, TIMED_SIDE[emulated ? "emulated" : "real"])
      .catch(() => undefined);
    return { name, verdict: "right", error, milliseconds };
  } catch (error) {
    return { name, verdict: "does not run", error: explainFailure(error, "test", "\0", platform).message };
  }
}

/** Yields each trial's name before it runs, since a driver may end the process, and then its finding. */
export async function* examineKernels(platform: PlatformId, emulated: boolean): AsyncGenerator<string | KernelFinding> {
  async function* examine(trial: Trial): AsyncGenerator<string | KernelFinding, boolean> {
    yield nameOf(trial);
    const finding = await examined(trial, platform, emulated);
    yield finding;
    return finding.verdict === "right";
  }
  yield* examine({ half: false });
  const half = yield* examine({ half: true });
  // SDXL's VAE runs in fp32 on any GPU.
  const trials = [
    ...[...OF_UNET, ...OF_VAE].map((kernel) => ({ kernel, half })),
    ...half ? OF_VAE.map((kernel) => ({ kernel, half: false })) : [],
  ];
  for (const trial of trials) if (providerFor(platform).kernels.includes(trial.kernel.op)) yield* examine(trial);
}
