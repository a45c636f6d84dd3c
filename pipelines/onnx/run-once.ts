// Runs a small graph that holds its own weights, to compare it with another form or another platform.

import { countOf } from "../weights/stored-tensor.ts";
import { writeDocument } from "./build.ts";
import { type Document, typeName, type Value } from "./document.ts";
import type { Tensors } from "./graph-prober.ts";
import { NativeSession } from "./native-session.ts";
import type { PlatformId } from "./platforms.ts";
import { type Tensor, toTensor } from "./tensors.ts";

/** Evenly spread, with a deviation of `scale`. Far quicker than a seed's own noise, and as good for a comparison. */
export function quickNoise(count: number, seed: number, scale = 1): Float32Array {
  const values = new Float32Array(count);
  for (let i = 0; i < count; i++) {
    const mixed = Math.imul(Math.imul(seed, 0x632be5ab) + i, 0x9e3779b1);
    values[i] = scale * Math.sqrt(3) * Math.imul(mixed ^ mixed >>> 15, 0x85ebca6b) / 2 ** 31;
  }
  return values;
}

/** For inputs whose sizes are all fixed. */
export function noiseFor(inputs: Value[], scale = 1): Tensors {
  return Object.fromEntries(inputs.map(({ name, type, shape }, i) => {
    const sizes = shape as number[];
    return [name, toTensor(typeName(type) ?? "", quickNoise(countOf(sizes), i + 1, scale), sizes)];
  }));
}

/** Gives the first output. A GPU platform must run every node itself. */
export async function runOnce(document: Document, feeds: Tensors, platform: PlatformId = "cpu"): Promise<Tensor> {
  await using session = await NativeSession.open(writeDocument(document), platform, { strict: true });
  return (await session.run(feeds))[document.outputs[0].name];
}
