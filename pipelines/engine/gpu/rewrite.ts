// Brings a network into the form that a GPU runs at every size: fused, channels last, and in half precision.

import { socketsOf, withChanges } from "../../addons/lora.ts";
import { type Document, extract, type Node } from "../../onnx/document.ts";
import { metadataOf } from "../../onnx/staged.ts";
import { stackedShape } from "../../onnx/runnable.ts";
import type { Facts, Shapes } from "../../onnx/shapes/fact.ts";
import { inferShapes } from "../../onnx/shapes/infer.ts";
import type { ChangedPart } from "../load-plain.ts";
import type { Plan } from "../plan.ts";
import { channelsLast } from "../rewrites/channels-last.ts";
import { type Fusion, type Kernel, Survey, withFusions } from "../rewrites/fusion.ts";
import { halved } from "../rewrites/half.ts";
import { fusionsIn } from "../rewrites/patterns.ts";
import { plain } from "../rewrites/plain.ts";
import { headWidthOf, isPlainAttention } from "../rewrites/slicing.ts";
import { silenced, withFloatArgMax, withoutCopies, withoutDoubles } from "../rewrites/tidy.ts";
import { providerFor } from "./providers.ts";

export interface Rewritten {
  /** Its attention is one operator still, since how to slice that depends on the size. */
  document: Document;
  /** The widths of the heads for which the platform's own attention is right. */
  fusedHeads: Set<number>;
  /** The shapes of a typical item. */
  sample?: Shapes;
}

export type Trust = (kernel: Kernel) => Promise<boolean>;

/** Nothing that a network uses changed its meaning between these, and the later has LayerNormalization. */
const [RAISED_FROM, RAISED_TO] = [13, 17];

/** For a batch of items of these shapes. */
export function factsFor(document: Document, item: Shapes, batch: number): Facts {
  const shapes = metadataOf(document.inputs).map((input) => [input.name, stackedShape(input, item[input.name], batch)]);
  return inferShapes(document, Object.fromEntries(shapes));
}

async function trusted<T>(things: T[], trusts: (thing: T) => Promise<boolean>): Promise<T[]> {
  const kept: T[] = [];
  for (const thing of things) if (await trusts(thing)) kept.push(thing);
  return kept;
}

export async function rewritten(part: ChangedPart, { platform, half }: Plan, trusts: Trust): Promise<Rewritten> {
  const original = await part.document({ cpu: true });
  const kept = extract(original, [original.outputs.find(({ name }) => name === part.output) ?? original.outputs[0]]);
  // With nothing to try rewrites on, it keeps its operators, and its own precision if the GPU has that.
  let document = part.samples || !half ? withFloatArgMax(silenced(plain(kept))) : kept;
  if (part.changes) document = withChanges(document, socketsOf(document), part.changes);
  if (!part.samples) return { document, fusedHeads: new Set() };

  document = withoutDoubles(document);
  const opset = document.opsets.get("") ?? RAISED_TO;
  if (opset >= RAISED_FROM && opset < RAISED_TO) document.opsets = new Map([...document.opsets, ["", RAISED_TO]]);
  const [sample] = await part.samples(document.inputs);
  const item = Object.fromEntries(Object.entries(sample).map(([name, { shape }]) => [name, shape]));
  const batch = document.inputs[0].shape?.[0] ?? 1;
  const facts = factsFor(document, item, batch);
  const survey = new Survey(withoutCopies(document, facts), facts);
  const isWanted = async ({ kernel }: Fusion): Promise<boolean> => !kernel || await trusts(kernel);
  document = await withFusions(survey, await trusted(fusionsIn(survey), isWanted));

  const has = (wanted: Node["op"]): boolean => document.nodes.some(({ op }) => op === wanted);
  // Around a norm that is spelled out, each convolution would need two transposes.
  const convolutions = has("GroupNorm") && !has("InstanceNormalization") && await trusts({ op: "NhwcConv", sizes: [] });
  if (has("GroupNorm")) document = channelsLast(document, convolutions);
  if (half) document = halved(document, factsFor(document, item, batch), providerFor(platform).wideOperands);
  const last = factsFor(document, item, batch);
  const widths = new Set(document.nodes.filter(isPlainAttention).map((node) => headWidthOf(node, last)));
  const fusedHeads = await trusted([...widths], (width) => trusts({ op: "MultiHeadAttention", sizes: [width] }));
  return { document, fusedHeads: new Set(fusedHeads), sample: item };
}
