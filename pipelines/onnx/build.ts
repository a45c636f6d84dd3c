// Writes ONNX models. Field numbers are those of onnx.proto.

import { PbfWriter } from "pbf";
import { type Attribute, type Document, type Node, TYPES, type Value, type Weight, weightOf } from "./document.ts";
import type { GraphValue } from "./graph.ts";
import type { ExternalData } from "./read-tensor.ts";
import { isScalar, scalarsIn } from "./scalars.ts";

// A release had these here.
export type { Attribute } from "./document.ts";

export type PlannedNode = Node;

/** A float32 model. */
export interface GraphPlan {
  nodes: PlannedNode[];
  inputs: GraphValue[];
  outputs: GraphValue[];
  weights?: { name: string; shape: number[]; values: ArrayLike<number> }[];
}

/** Says where a weight lies outside the model, or gives undefined to have it written inside. */
export type Placer = (weight: Weight) => ExternalData | undefined;

const IR_VERSION = 8;
const OPSET = 17;
const ATTRIBUTE_TYPES = { float: 1, int: 2, string: 3, tensor: 4, ints: 7 };

const message = (writer: PbfWriter, tag: number, write: () => void): void => writer.writeMessage(tag, write, null);

function writeTensor(writer: PbfWriter, name: string, weight: Weight, place?: Placer): void {
  writer.writePackedVarint(1, weight.shape);
  writer.writeVarintField(2, weight.type);
  writer.writeStringField(8, name);
  const external = place?.(weight);
  if (!external) return writer.writeBytesField(9, weight.read());
  const { location, offset, length } = external;
  for (const entry of Object.entries({ location, offset, length })) {
    message(writer, 13, () => entry.forEach((text, i) => writer.writeStringField(i + 1, String(text))));
  }
  writer.writeVarintField(14, 1);
}

function writeAttribute(writer: PbfWriter, name: string, value: Attribute): void {
  if (typeof value === "object" && "raw" in value) return writer.writeBytesField(5, value.raw);
  const typed = (type: keyof typeof ATTRIBUTE_TYPES, write: () => void): void =>
    message(writer, 5, () => {
      writer.writeStringField(1, name);
      writer.writeVarintField(20, ATTRIBUTE_TYPES[type]);
      write();
    });
  if (typeof value === "number") typed("int", () => writer.writeVarintField(3, value));
  else if (typeof value === "string") typed("string", () => writer.writeStringField(4, value));
  else if (Array.isArray(value)) typed("ints", () => writer.writePackedVarint(8, value));
  else if ("float" in value) typed("float", () => writer.writeFloatField(2, value.float));
  else typed("tensor", () => message(writer, 5, () => writeTensor(writer, "", value.tensor)));
}

function writeNode(writer: PbfWriter, node: Node, names: Set<string>): void {
  const { name, inputs, outputs, op, attributes = {}, domain = "" } = node;
  for (const input of inputs) writer.writeStringField(1, input);
  for (const output of outputs) writer.writeStringField(2, output);
  // The runtime refuses two nodes of one name, which a rewrite that copies a node would give.
  if (name && !names.has(name)) writer.writeStringField(3, name);
  if (name) names.add(name);
  writer.writeStringField(4, op);
  for (const [name, value] of Object.entries(attributes)) writeAttribute(writer, name, value);
  writer.writeStringField(7, domain);
}

function writeValue(writer: PbfWriter, { name, type, shape }: Value): void {
  writer.writeStringField(1, name);
  if (!type) return;
  const writeSize = (size?: number): void => message(writer, 1, () => size && writer.writeVarintField(1, size));
  message(writer, 2, () =>
    message(writer, 1, () => {
      writer.writeVarintField(1, type);
      if (shape) message(writer, 2, () => shape.forEach(writeSize));
    }));
}

export function writeDocument({ nodes, weights, inputs, outputs, opsets }: Document, place?: Placer): Uint8Array {
  const [writer, names] = [new PbfWriter(), new Set<string>()];
  const given = [...inputs.filter(({ name }) => !isScalar(name)), ...scalarsIn({ nodes })];
  writer.writeVarintField(1, IR_VERSION);
  message(writer, 7, () => {
    for (const node of nodes) message(writer, 1, () => writeNode(writer, node, names));
    writer.writeStringField(2, "easel");
    for (const [name, weight] of weights) message(writer, 5, () => writeTensor(writer, name, weight, place));
    for (const input of given) message(writer, 11, () => writeValue(writer, input));
    for (const output of outputs) message(writer, 12, () => writeValue(writer, output));
  });
  for (const domain of new Set([...opsets.keys(), ...nodes.map((node) => node.domain ?? "")])) {
    message(writer, 8, () => {
      writer.writeStringField(1, domain);
      writer.writeVarintField(2, opsets.get(domain) ?? 1);
    });
  }
  return writer.finish();
}

export const buildModel = (plan: GraphPlan): Uint8Array => writeDocument(documentOf(plan));

export function documentOf({ nodes, inputs, outputs, weights = [] }: GraphPlan): Document {
  const floats = (values: GraphValue[]): Value[] => values.map((value) => ({ ...value, type: TYPES.float32 }));
  return {
    nodes,
    weights: new Map(weights.map(({ name, shape, values }) => [name, weightOf(new Float32Array(values), shape)])),
    inputs: floats(inputs),
    outputs: floats(outputs),
    opsets: new Map([["", OPSET]]),
  };
}
