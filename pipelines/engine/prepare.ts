// Rewrites one graph for the CPU, and checks the result against what it was before.

import { EaselError } from "../../lib/errors.ts";
import { between } from "../../lib/generators.ts";
import { type Socket, socketsOf } from "../addons/lora.ts";
import { type Document, extract, producers, TYPES, type Value } from "../onnx/document.ts";
import { GraphProber } from "../onnx/graph-prober.ts";
import { readDocument } from "../onnx/read-document.ts";
import type { Item } from "../onnx/session.ts";
import { Staged, type Staging } from "../onnx/staged.ts";
import { relativeError, type Tensor } from "../onnx/tensors.ts";
import { withFusedAttention } from "./rewrites/attention.ts";
import { withInt8 } from "./rewrites/int8.ts";
import { plain } from "./rewrites/plain.ts";
import { withPooledKeys } from "./rewrites/pooling.ts";
import { inStages } from "./rewrites/stages.ts";
import { withWinograd } from "./rewrites/winograd.ts";
import { feedsOf } from "./sample-inputs.ts";

export interface Task {
  path: string;
  /** Given when the file cannot be run as it is. */
  document?: () => Promise<Document>;
  editable?: boolean;
  /** The output to keep, if the graph has one of that name, or else its first. */
  output?: string;
  int8: boolean;
  /** Has no effect with `int8`. */
  winograd?: boolean;
  /** The first is also what the result is checked on. */
  samples: (inputs: Value[]) => Promise<Item[]>;
}

export interface Prepared extends Staging {
  /** How far its output is from the original's, as a share of that. */
  error: number;
  /** How many there are of each operator that the rewrites bring. */
  counts: Record<string, number>;
  /** Where LoRAs go, if it is editable. */
  sockets: Record<string, Socket>;
}

/** A half-precision original has rounding errors of its own. */
const MOST_ERROR = { float32: 1e-3, float16: 3e-2, int8: 0.15 };
const COUNTED = ["MultiHeadAttention", "DynamicQuantizeLinear", "DynamicQuantizeMatMul", "Softmax", "Conv"];

/** Writes the stages into `folder`, and yields the share that is done. Throws why, if the original must be used. */
export async function* prepare(
  { path, document: derive, editable, output: wanted, int8, winograd, samples }: Task,
  folder: string,
): AsyncGenerator<number, Prepared> {
  const original = await (derive?.() ?? readDocument(path));
  const kept = original.outputs.find(({ name }) => name === wanted) ?? original.outputs[0];
  let document = plain(extract(original, [kept]));
  const given = await samples(document.inputs);
  const trials = given.map((sample) => feedsOf(document.inputs, sample));
  const sockets = editable ? socketsOf(document) : {};
  const staging: Staging = { inputs: document.inputs, output: kept.name, stages: [], editable };
  let expected: Tensor;
  {
    using prober = new GraphProber(folder);
    for (const [index, weight] of [...document.weights.values()].entries()) {
      prober.place(weight);
      if (index % 100 === 0) yield 0.25 * index / document.weights.size;
    }
    const before = derive
      ? prober.probe(document, [kept.name], trials[0])
      : GraphProber.runFile(path, feedsOf(original.inputs, given[0]));
    expected = (await before)[kept.name];
    document = await withFusedAttention(document, prober, trials[0]);
    yield 0.3;
    if (int8) document = await withPooledKeys(document, prober, trials);
    if (int8) document = yield* between(0.3, 0.7, withInt8(document, prober, trials));
    else if (winograd) document = await withWinograd(document, prober, trials[0]);
    const made = producers(document);
    if (Object.values(sockets).some(({ output }) => !made.has(output))) {
      throw new EaselError("A rewrite hid a layer from LoRAs");
    }
    const stages = await inStages(document, prober, trials[0]);
    for (const [stage, part] of stages) {
      yield 0.7 + 0.2 * staging.stages.length / stages.length;
      if (!editable) await prober.save(part, stage.name);
      staging.stages.push(stage);
    }
    if (editable) await prober.keep(stages.map(([{ name }, part]) => [name, part]), int8);
  }
  yield 0.9;
  const staged = await Staged.load(folder, staging, undefined, editable);
  const { [kept.name]: actual } = await staged.run(trials[0]).finally(() => staged.release());
  const error = relativeError(actual, expected);
  const isHalf = [...original.weights.values()].some(({ type }) => type === TYPES.float16);
  if (!(error <= MOST_ERROR[int8 ? "int8" : isHalf ? "float16" : "float32"])) {
    throw new EaselError(`Its rewritten form differs from it by ${(100 * error).toPrecision(2)} %`);
  }
  const counts = COUNTED.map((counted) => [counted, document.nodes.filter(({ op }) => op === counted).length]);
  return { ...staging, error, sockets, counts: Object.fromEntries(counts) };
}
