// What each GPU platform is known to need and to offer, from the runtime's source and its lists of kernels.

import type { PlatformId } from "../../onnx/platforms.ts";
import type { Footprint } from "../../onnx/shapes/footprint.ts";
import type { Kernel } from "../rewrites/fusion.ts";

export interface Provider {
  /** Those that are worth a proof on the user's GPU. */
  kernels: Kernel["op"][];
  /** A graph is written for one size, and loaded again for another. */
  fixedSizes: boolean;
  /** Whether its fused attention is known to hold no scores, for heads of this width. */
  streamsScores: (headWidth: number) => boolean;
  /** Operators whose weights stay float32 in a half-precision graph. */
  wideOperands?: string[];
  /** A stage's results can stay on the GPU for the next. */
  keepsTensors?: boolean;
  /** Its sessions' buffers, weights too, are freed only when the last of them ends. */
  sharesPool?: boolean;
  /** The size of the buffer that it takes for so many bytes. */
  round?: (bytes: number) => number;
  /** The working memory that its allocator ends up holding. */
  holds: (footprint: Footprint) => number;
}

const FUSED: Kernel["op"][] = ["MultiHeadAttention", "GroupNorm", "BiasSplitGelu"];
/** An allowance for an arena's gaps, and for the workspace of convolutions. */
const SLACK = 1.5;

const PROVIDERS: Record<Exclude<PlatformId, "cpu">, Provider> = {
  cuda: {
    kernels: [...FUSED, "NhwcConv"],
    fixedSizes: false,
    streamsScores: (headWidth) => headWidth % 8 === 0,
    wideOperands: ["GroupNorm"],
    holds: ({ live }) => SLACK * live,
  },
  // It keeps kernels for the first sizes only, and fuses no graph whose sizes are open.
  directml: {
    kernels: [...FUSED, "NhwcConv"],
    fixedSizes: true,
    // That is up to the driver, and no test can see it.
    streamsScores: () => false,
    round: (bytes) => 2 ** Math.ceil(Math.log2(bytes)),
    holds: ({ pooled }) => pooled,
  },
  // A freed buffer waits for the commands in flight. Only with fixed sizes does the runtime plan to use it again.
  webgpu: {
    kernels: FUSED,
    fixedSizes: true,
    streamsScores: (headWidth) => headWidth % 4 === 0,
    keepsTensors: true,
    sharesPool: true,
    holds: ({ pooled }) => pooled,
  },
  coreml: { kernels: [], fixedSizes: true, streamsScores: () => false, holds: ({ live }) => SLACK * live },
};

export function providerFor(platform: PlatformId): Provider {
  if (platform === "cpu") throw new Error("Cannot plan a GPU's graph for the CPU");
  return PROVIDERS[platform];
}
