// What a `Session` runs: one of the runtime's sessions, a graph in stages, or a network that is fitted to a GPU.

import type { InferenceSession } from "onnxruntime-node";
import type { Tensors } from "./graph-prober.ts";
import type { Shapes } from "./shapes/fact.ts";
import type { Epoch } from "./staged.ts";

export type InputMetadata = InferenceSession.TensorValueMetadata;

export interface Batching {
  /** The most items that one run takes. */
  size: number;
  /** Fewer are repeated to make up that number. */
  fixed: boolean;
}

export interface Runnable {
  inputMetadata: readonly InferenceSession.ValueMetadata[];
  outputNames: readonly string[];
  operatorsOnCpu: string[];
  /** Gets ready for items of these shapes, which have no batch axis. */
  readyFor?(items: Shapes[]): Promise<Batching>;
  /**
   * Of the items that each level of thrift would give it, the level of the first that there is memory for. With
   * `latentSides`, room is left for the denoiser at that size.
   */
  levelFor?(itemAt: (level: number) => Shapes, latentSides?: number[]): number;
  run(feeds: Tensors, epoch?: Epoch, outputs?: readonly string[]): Promise<Tensors>;
  release(): Promise<void>;
}

/** An input's shape for a batch. Some exports take one timestep for all of it, as a scalar or as a list of one. */
export function stackedShape({ shape }: InputMetadata, own: number[], count: number): number[] {
  return shape.length === 0 && own.length === 0 ? [] : [shape[0] === 1 ? 1 : count, ...own];
}
