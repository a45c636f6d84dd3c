// The element type of each value in a graph, by its operators' signatures in tests/fixtures/kernels.

import { type Document, type Node, typeName } from "../../pipelines/onnx/document.ts";
import { scalarsIn } from "../../pipelines/onnx/scalars.ts";

/** A version of an operator. Each input and output has a constraint's name, or a type. The last may repeat. */
export interface Signature {
  since: number;
  inputs: string[];
  outputs: string[];
  /** The outputs' constraints that allow only one type. */
  fixed?: Record<string, string>;
}

/** Operators go by their name, after their domain if that is not ONNX's own. */
export interface OperatorList<Entry> {
  release: string;
  source: string;
  operators: Record<string, Entry[] | undefined>;
}

export const readList = <Entry>(name: string): OperatorList<Entry> =>
  JSON.parse(Deno.readTextFileSync(new URL(`../fixtures/kernels/${name}.json`, import.meta.url)));

const SIGNATURES = readList<Signature>("signatures").operators;

const domainOf = ({ domain = "" }: Node): string => domain === "ai.onnx" ? "" : domain;
export const operatorOf = (node: Node): string => [domainOf(node), node.op].filter(Boolean).join(".");

/** The newest version that the model's opset includes. */
export function signatureOf(node: Node, { opsets }: Document): Signature | undefined {
  const opset = opsets.get(node.domain ?? "") ?? opsets.get(domainOf(node)) ?? 1;
  return SIGNATURES[operatorOf(node)]?.findLast(({ since }) => since <= opset);
}

/** Each value that is given, with its constraint. */
export const constrained = (values: string[], constraints: string[]): [string, string][] =>
  values.flatMap((name, i) => name ? [[name, constraints[Math.min(i, constraints.length - 1)]]] : []);

/** A type that the lists leave out still has a name. */
const nameOf = (type?: number): string | undefined => type ? typeName(type) ?? `type ${type}` : undefined;

/** The type of an output that no input decides. */
function statedType({ op, attributes = {} }: Node): string | undefined {
  const { value, to, dtype, output_dtype, stash_type } = attributes;
  if (typeof value === "object" && "tensor" in value) return nameOf(value.tensor.type);
  const stated = op === "Cast" ? to : dtype ?? output_dtype ?? stash_type;
  if (typeof stated === "number" && stated > 0) return nameOf(stated);
  if ("value_int" in attributes || "value_ints" in attributes) return "int64";
  if (op === "QuantizeLinear") return "uint8";
  if (/^(Constant|ConstantOfShape|RandomNormal|RandomUniform|LayerNormalization)$/.test(op)) return "float32";
}

/** A value is left out if its type cannot be told. */
export function elementTypes(document: Document): Map<string, string> {
  const types = new Map<string, string>();
  const note = (name: string, type?: string): unknown => type && types.set(name, type);
  for (const { name, type } of [...document.inputs, ...scalarsIn(document), ...document.outputs]) {
    note(name, nameOf(type));
  }
  for (const [name, { type }] of document.weights) note(name, nameOf(type));
  for (const node of document.nodes) {
    const signature = signatureOf(node, document);
    if (!signature) continue;
    const inputs = constrained(node.inputs, signature.inputs);
    for (const [name, constraint] of constrained(node.outputs, signature.outputs)) {
      const like = inputs.find(([, other]) => other === constraint)?.[0];
      // Constraints begin with a capital, and types do not.
      const fixed = /^[a-z]/.test(constraint) ? constraint : signature.fixed?.[constraint];
      note(name, fixed ?? (like ? types.get(like) : statedType(node)));
    }
  }
  return types;
}
