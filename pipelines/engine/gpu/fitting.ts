// A rewritten network's graphs for the sizes that a job asks for, and the memory that they will take.

import type { Document, Node, Value } from "../../onnx/document.ts";
import { bytesIn, type Facts, isFloat, type Shapes } from "../../onnx/shapes/fact.ts";
import { commonShape, withFixedSizes } from "../../onnx/shapes/fix.ts";
import { footprintOf } from "../../onnx/shapes/footprint.ts";
import { factIn } from "../../onnx/shapes/infer.ts";
import { type Stage, type Staging, TEXTS_ON_DEVICE } from "../../onnx/staged.ts";
import type { Plan } from "../plan.ts";
import {
  type AttentionForm,
  headWidthOf,
  isPlainAttention,
  scoreBytesOf,
  slicesFor,
  withAttentionAs,
} from "../rewrites/slicing.ts";
import { cutInto, deepResult, partition } from "../rewrites/stages.ts";
import { type Provider, providerFor } from "./providers.ts";
import { factsFor, type Rewritten } from "./rewrite.ts";
import type { Thrift } from "./thrift.ts";

export interface Demand {
  /** Each kind of item, as when a prompt and its negative differ in length. */
  items: Shapes[];
  batch: number;
}

export interface Fitting {
  /** The same for graphs that are the same. */
  key: string;
  batch: number;
  staging: Staging;
  /** One for each stage, with the outputs that are to stay on the GPU. */
  graphs: { document: Document; onDevice: string[] }[];
  /** On the GPU: the weights, the most that is in use besides at one time, and all that its allocator then holds. */
  weightBytes: number;
  liveBytes: number;
  bytes: number;
}

type Bytes = Pick<Fitting, "weightBytes" | "liveBytes" | "bytes">;

function bytesOf(stages: [Stage, Document][], facts: Facts, provider: Provider): Bytes {
  const sizeOf = (name: string): number => bytesIn(factIn(facts, name));
  function scratchOf(node: Node): number[] {
    if (!isPlainAttention(node)) return [];
    const scores = provider.streamsScores(headWidthOf(node, facts)) ? [] : Array(2).fill(scoreBytesOf(node, facts));
    // Its operands, with the heads first.
    return [...node.inputs.map(sizeOf), ...scores];
  }
  const total = { weightBytes: 0, liveBytes: 0, bytes: 0 };
  for (const [{ name }, document] of stages) {
    const footprint = footprintOf(document, facts, scratchOf, provider.round);
    const results = document.outputs.reduce((sum, { name }) => sum + sizeOf(name), 0);
    const remembered = provider.keepsTensors && name === "text" ? (TEXTS_ON_DEVICE - 1) * results : 0;
    total.weightBytes += footprint.weights;
    total.liveBytes = Math.max(total.liveBytes, footprint.live);
    // Each stage is a session, with an allocator of its own.
    total.bytes += footprint.weights + provider.holds(footprint) + remembered;
  }
  return total;
}

export function fitted(
  { document: whole, fusedHeads }: Rewritten,
  { platform, reusesDeep }: Plan,
  { items, batch }: Demand,
  { scoreBytes, slicesAll }: Thrift,
): Fitting {
  const provider = providerFor(platform);
  const casesOf = (document: Document): Facts[] => items.map((item) => factsFor(document, item, batch));
  const unsliced = casesOf(whole);
  const forms = new Map(
    whole.nodes.filter(isPlainAttention).map((node): [Node, AttentionForm] => {
      const width = headWidthOf(node, unsliced[0]);
      const fused = fusedHeads.has(width);
      const limit = fused && provider.streamsScores(width) && !slicesAll ? Infinity : scoreBytes;
      return [node, { fused, slices: Math.max(...unsliced.map((facts) => slicesFor(node, facts, limit))) }];
    }),
  );

  let document = withAttentionAs(whole, unsliced[0], forms);
  const cases = casesOf(document);
  const declared = ({ name }: Pick<Value, "name">): Value => {
    const { type, shape } = factIn(cases[0], name);
    return { name, type, shape: provider.fixedSizes ? commonShape(name, cases) : shape.map(() => undefined) };
  };
  if (provider.fixedSizes) {
    document = cases.length === 1
      ? withFixedSizes(document, cases[0])
      : { ...document, inputs: whole.inputs.map(declared) };
    // A file's own names for its sizes could contradict the fixed ones.
    document = { ...document, outputs: whole.outputs.map(declared) };
  }
  // Both passes run as one batch, so they have nothing to share.
  const parts = partition(document, reusesDeep ? deepResult(whole) : undefined, false);
  const stages = cutInto(document, parts, (name) => declared({ name }));
  const [output] = whole.outputs;
  const stays = ({ name, type }: Value): boolean =>
    Boolean(provider.keepsTensors) && name !== output.name && isFloat(type);
  return {
    key: JSON.stringify([document.inputs, [...forms.values()].map(({ slices }) => slices)]),
    batch,
    staging: { inputs: whole.inputs, output: output.name, stages: stages.map(([stage]) => stage) },
    graphs: stages.map(([, document]) => ({
      document,
      onDevice: document.outputs.filter(stays).map(({ name }) => name),
    })),
    ...cases.map((facts) => bytesOf(stages, facts, provider)).reduce((a, b) => b.bytes > a.bytes ? b : a),
  };
}
