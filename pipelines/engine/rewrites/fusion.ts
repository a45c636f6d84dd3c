// Replaces a pattern of nodes with one operator. Exporters spell a pattern in many ways, so it is found loosely, and
// replaced only where both forms give the same numbers on the CPU. That runs the pattern alone, and no large weight.

import { type Document, extract, type Node, producers, type Value } from "../../onnx/document.ts";
import { noiseFor, runOnce } from "../../onnx/run-once.ts";
import type { Facts } from "../../onnx/shapes/fact.ts";
import { withFixedSizes } from "../../onnx/shapes/fix.ts";
import { factIn } from "../../onnx/shapes/infer.ts";
import type { Subgraph } from "../../onnx/subgraph.ts";
import { relativeError } from "../../onnx/tensors.ts";
import { unfused } from "../../onnx/unfuse/unfuse.ts";

/** An operator that a platform may lack or get wrong, at the sizes that decide which of its kernels runs. */
export interface Kernel {
  op: "MultiHeadAttention" | "GroupNorm" | "BiasSplitGelu" | "NhwcConv";
  /** A head's width; channels and groups; the width before it is halved; or none. */
  sizes: number[];
}

export interface Fusion {
  inputs: string[];
  /** Its last node gives the value that the pattern gave. */
  replacement: Subgraph;
  /** What the platform must be trusted with. */
  kernel?: Kernel;
}

/** What a pattern's finder may ask. */
export class Survey {
  readonly #producers: Map<string, Node>;
  readonly #readers: Map<string, { name: string; node: Node }[]>;

  constructor(readonly document: Document, readonly facts: Facts) {
    this.#producers = producers(document);
    const reads = document.nodes.filter(({ op }) => op !== "Shape")
      .flatMap((node) => node.inputs.map((name) => ({ name, node })));
    this.#readers = Map.groupBy(reads, ({ name }) => name);
  }

  shapeOf = (name: string): number[] => factIn(this.facts, name).shape;

  madeBy(name: string | undefined, ...ops: string[]): Node | undefined {
    const node = this.#producers.get(name ?? "");
    return node && (ops.length === 0 || ops.includes(node.op)) ? node : undefined;
  }

  /** The first node of one of these kinds, or of any, that reads this node's result. */
  after(node: Node | undefined, ...ops: string[]): Node | undefined {
    return this.#readers.get(node?.outputs[0] ?? "")?.find(({ node }) => ops.length === 0 || ops.includes(node.op))
      ?.node;
  }

  /** The name of the weight among a node's operands, which may have been given more axes. */
  weightIn(node?: Node): string | undefined {
    const behind = (name: string): string => {
      const view = this.madeBy(name, "Unsqueeze", "Reshape");
      return view ? behind(view.inputs[0]) : name;
    };
    return node?.inputs.map(behind).find((name) => this.document.weights.has(name));
  }
}

const TOLERANCE = 1e-3;
/** More would mean that the pattern's inputs are not all that it reads. */
const MOST_NODES = 64;

const outputOf = ({ replacement: { nodes } }: Fusion): string => nodes[nodes.length - 1].outputs[0];

/** The same for patterns that differ only in their names and their large weights. */
function likenessOf({ nodes, inputs }: Document, facts: Facts): string {
  const order = [...inputs.map(({ name }) => name), ...nodes.flatMap(({ outputs }) => outputs)];
  const operand = (name: string): unknown => [order.indexOf(name), facts.get(name)];
  return JSON.stringify(nodes.map(({ op, inputs, attributes }) => [op, inputs.map(operand), attributes]));
}

async function agree(pattern: Document, { nodes, weights }: Subgraph): Promise<boolean> {
  const twin = extract({ ...pattern, nodes, weights: new Map([...pattern.weights, ...weights]) });
  const feeds = noiseFor(pattern.inputs);
  try {
    return relativeError(await runOnce(unfused(twin), feeds), await runOnce(pattern, feeds)) <= TOLERANCE;
  } catch {
    return false;
  }
}

export async function withFusions({ document, facts }: Survey, fusions: Fusion[]): Promise<Document> {
  const [fixed, verdicts] = [withFixedSizes(document, facts), new Map<string, boolean>()];
  const [weights, proven] = [new Map(document.weights), new Map<string, Node[]>()];
  const valueOf = (name: string): Value => ({ name, ...factIn(facts, name) });
  for (const fusion of fusions) {
    const pattern = extract(fixed, [valueOf(outputOf(fusion))], [...new Set(fusion.inputs)].map(valueOf));
    if (pattern.nodes.length > MOST_NODES) continue;
    const likeness = likenessOf(pattern, facts);
    if (!verdicts.has(likeness)) verdicts.set(likeness, await agree(pattern, fusion.replacement));
    if (!verdicts.get(likeness)) continue;
    proven.set(outputOf(fusion), fusion.replacement.nodes);
    for (const entry of fusion.replacement.weights) weights.set(...entry);
  }
  return extract({
    ...document,
    weights,
    nodes: document.nodes.flatMap((node) => proven.get(node.outputs[0]) ?? node),
  });
}
