// What the benchmark compares.

import type { Figures } from "./easel.ts";

/** Time and memory are absent when the cache was not empty. */
export interface Preparation {
  seconds?: number;
  bytes?: number;
  cacheBytes?: number;
  /** Of its picture against `exact`'s. */
  psnr?: number;
}

export interface Engine {
  /** As `--only` names it. */
  id: string;
  label: string;
  /** It runs only if `--only` names it. */
  optional?: boolean;
  /** Runs once, before the rounds. */
  prepare?: () => Promise<Preparation>;
  /** In fresh processes. */
  measure: () => Promise<Figures>;
}

export interface Suite {
  id: string;
  title: string;
  /** The engine that ratios are taken against. */
  reference?: string;
  /** One round is enough, as it is run for its memory. */
  once?: boolean;
  engines: Engine[];
}

export interface Settings {
  /** The full-size ONNX folder. The other models lie beside it. */
  model: string;
  /** What tools.trained.export wrote. */
  trained: string;
  /** For Easel's data and the results. */
  work: string;
  python: string;
  steps: number;
  /** How many of the steps the peers other than the baseline really run. */
  peerSteps: number;
  keepCache: boolean;
}
