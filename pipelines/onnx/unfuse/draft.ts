// What the expansion of a fused operator may ask about its graph, and how it writes its nodes.

import { type Document, type Node, producers, TYPES, type Weight, weightOf } from "../document.ts";
import { type Subgraph, SubgraphBuilder } from "../subgraph.ts";

/** Gives the value of each of the node's outputs, or undefined to leave the node as it is. */
export type Expansion = (node: Node, draft: Draft) => (string | undefined)[] | undefined;

export interface Source {
  opset: number;
  weights: Map<string, Weight>;
  producer: Map<string, Node>;
  /** The precision of each floating-point value. */
  types: Map<string, number>;
}

const FLOATS: unknown[] = [TYPES.float16, TYPES.float32, TYPES.float64];
const NEVER_FLOAT = /^(Shape|Size|Equal|Less|Greater|ArgM|IsNaN|IsInf|NonZero)/;

export function survey(document: Document): Source {
  const types = new Map<string, number>();
  const note = (name: string, type: unknown): unknown => FLOATS.includes(type) && types.set(name, type as number);
  for (const [name, { type }] of document.weights) note(name, type);
  for (const { name, type } of document.inputs) note(name, type);
  for (const { op, inputs, outputs, attributes: { to, dtype, value } = {} } of document.nodes) {
    const held = typeof value === "object" && "tensor" in value ? value.tensor.type : undefined;
    const type = to ?? dtype ?? held ?? inputs.map((name) => types.get(name)).find(Boolean);
    if (!NEVER_FLOAT.test(op)) outputs.forEach((name) => note(name, type));
  }
  return { opset: document.opsets.get("") ?? 1, weights: document.weights, producer: producers(document), types };
}

export class Draft extends SubgraphBuilder {
  constructor(private readonly fused: Node, readonly source: Source) {
    super(fused.outputs[0]);
  }

  /** The precision that the fused operator computes in. */
  get #type(): number {
    return this.source.types.get(this.fused.outputs[0]) ?? TYPES.float32;
  }

  /** A cast, where a narrowed weight would also do, leaves the CPU all of the digits. */
  matched(name: string, type = this.source.types.get(name)): string {
    return type === this.#type ? name : this.node("Cast", [name], { to: this.#type });
  }

  floats(values: number[], shape = [values.length]): string {
    return this.matched(this.weight(weightOf(Float32Array.from(values), shape)), TYPES.float32);
  }

  /** The node behind a value, if it is of this kind. */
  madeBy(op: string, name?: string): Node | undefined {
    const node = this.source.producer.get(name ?? "");
    return node?.op === op ? node : undefined;
  }

  plus = (value: string, addend?: string): string => addend ? this.node("Add", [value, addend]) : value;

  giving(values: (string | undefined)[]): Subgraph {
    this.node("Identity", [values[0]!]);
    const { nodes, weights } = this.finish();
    const others = this.fused.outputs.flatMap((name, i) =>
      i > 0 && name && values[i] ? { op: "Identity", inputs: [values[i]], outputs: [name] } : []
    );
    return { nodes: [...nodes, ...others], weights };
  }
}
