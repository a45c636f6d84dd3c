import { writeDocument } from "./build.ts";
import { TYPES } from "./document.ts";
import { type PlatformId, PLATFORMS } from "./platforms.ts";
import { ort, QUIET } from "./runtime.ts";
import { toTensor } from "./tensors.ts";

const [x, y] = ["x", "y"].map((name) => ({ name, type: TYPES.float16, shape: [4] }));
const SQUARE = writeDocument({
  nodes: [{ op: "Mul", inputs: ["x", "x"], outputs: ["y"] }],
  weights: new Map(),
  inputs: [x],
  outputs: [y],
  opsets: new Map([["", 17]]),
});

/** A WebGPU driver that lacks it loads such a graph, and fails only when it runs. */
export async function hasHalfPrecision(platform: PlatformId): Promise<boolean> {
  try {
    const session = await ort.InferenceSession.create(SQUARE, {
      ...QUIET,
      executionProviders: [PLATFORMS[platform].provider],
      enableMemPattern: false,
    });
    await session.run({ x: toTensor("float16", new Float32Array(4), [4]) }, QUIET).finally(() => session.release());
    return true;
  } catch {
    return false;
  }
}
