// One of a model's networks, as its family hands it to the engine.

import type { Document, Value } from "../onnx/document.ts";
import type { Item } from "../onnx/session.ts";

export interface Style {
  /** With attention as one operator, which the CPU has and the rewrites begin from. Otherwise it is spelled out. */
  cpu: boolean;
  half?: boolean;
}

export interface Part {
  /** Its name among the model's networks, which LoRAs know it by. */
  role: string;
  /** What it is called in messages. */
  label: string;
  purpose: "text" | "denoiser" | "decoder" | "encoder" | "enhancer";
  /** Its graph's or weights' path. */
  path: string;
  /** Changes whenever its files do, or the code that builds it. With `role`, it is the key in the cache. */
  signature: string;
  precision: string;
  /** `built` from weights, or an export: `fused` for a GPU, or `plain`. */
  form: "built" | "fused" | "plain";
  /** In standard operators, but for attention on the CPU. Its inputs and outputs begin with a batch axis. */
  document: (style: Style) => Promise<Document>;
  /** Whether its file, run as it is, computes what its document does. */
  runsAsExported: boolean;
  /** The output that is read, if it is not the first. */
  output?: string;
  /**
   * Typical inputs, to check rewrites on. A part without them is not rewritten for speed. Work is shared between steps,
   * and keys are pooled, only if the inputs have diffusers' names: `sample` and `encoder_hidden_states`.
   */
  samples?: (inputs: Value[]) => Promise<Item[]>;
  /** Spares it a try in half precision. */
  overflowsHalf?: boolean;
  /** It has random operators, which are to give zeros. */
  drawsNoise?: boolean;
}
