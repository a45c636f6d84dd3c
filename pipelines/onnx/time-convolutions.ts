// Tells a fast GPU from a slow one, which neither its name nor its place in a list does.

import type { InferenceSession } from "onnxruntime-node";
import { buildModel } from "./build.ts";
import { ort, QUIET } from "./runtime.ts";

/** 39 billion operations on 16 kB of input and output, so that the bus and the call count for little. */
const [SIDE, CHANNELS, LAYERS] = [64, 256, 8];
const SHAPE = [1, 1, SIDE, SIDE];
/** Long enough for a GPU that was idle to raise its clock. */
const TIMING_MS = 300;

function convolutions(): Uint8Array {
  const kernels = ["widen", ...Array<string>(LAYERS).fill("keep"), "narrow"];
  const channels = { widen: [CHANNELS, 1], keep: [CHANNELS, CHANNELS], narrow: [1, CHANNELS] };
  return buildModel({
    nodes: kernels.map((kernel, i) => ({
      op: "Conv",
      inputs: [`x${i}`, kernel],
      outputs: [`x${i + 1}`],
      attributes: { pads: [1, 1, 1, 1] },
    })),
    inputs: [{ name: "x0", shape: SHAPE }],
    outputs: [{ name: `x${kernels.length}`, shape: SHAPE }],
    // Each takes a mean, so that no value overflows.
    weights: Object.entries(channels).map(([name, [outputs, inputs]]) => ({
      name,
      shape: [outputs, inputs, 3, 3],
      values: new Float32Array(9 * outputs * inputs).fill(1 / (9 * inputs)),
    })),
  });
}

/** The seconds of the quickest run. The first does not count, since it compiles the kernels. */
export async function timeConvolutions(options: InferenceSession.SessionOptions): Promise<number> {
  const session = await ort.InferenceSession.create(convolutions(), options);
  const feeds = { x0: new ort.Tensor("float32", new Float32Array(SIDE * SIDE).fill(1), SHAPE) };
  try {
    await session.run(feeds, QUIET);
    let quickest = Infinity;
    const end = performance.now() + TIMING_MS;
    do {
      const began = performance.now();
      await session.run(feeds, QUIET);
      quickest = Math.min(quickest, performance.now() - began);
    } while (performance.now() < end);
    return quickest / 1000;
  } finally {
    await session.release();
  }
}
