// Writes float32 ONNX models. Field numbers are those of onnx.proto.

import { PbfWriter } from "pbf";
import type { GraphNode, GraphValue } from "./graph.ts";

/** A plain number is a whole one. */
type Attribute = number | number[] | string | { float: number };

export interface PlannedNode extends GraphNode {
  domain?: string;
  attributes?: Record<string, Attribute>;
}

export interface GraphPlan {
  nodes: PlannedNode[];
  inputs: GraphValue[];
  outputs: GraphValue[];
  weights?: { name: string; shape: number[]; values: ArrayLike<number> }[];
}

const IR_VERSION = 8;
const OPSET = 17;
const FLOAT = 1;

const ATTRIBUTE_TYPES = { float: 1, int: 2, string: 3, ints: 7 };

function writeAttribute([name, value]: [string, Attribute], writer: PbfWriter): void {
  writer.writeStringField(1, name);
  const typed = (type: keyof typeof ATTRIBUTE_TYPES): void => writer.writeVarintField(20, ATTRIBUTE_TYPES[type]);
  if (typeof value === "number") {
    typed("int");
    writer.writeVarintField(3, value);
  } else if (typeof value === "string") {
    typed("string");
    writer.writeStringField(4, value);
  } else if (Array.isArray(value)) {
    typed("ints");
    writer.writePackedVarint(8, value);
  } else {
    typed("float");
    writer.writeFloatField(2, value.float);
  }
}

export function buildModel({ nodes, inputs, outputs, weights = [] }: GraphPlan): Uint8Array {
  const writer = new PbfWriter();
  const message = (tag: number, write: () => void): void => writer.writeMessage(tag, write, null);

  const writeValue = (tag: number, { name, shape }: GraphValue): void =>
    message(tag, () => {
      writer.writeStringField(1, name);
      message(2, () =>
        message(1, () => {
          writer.writeVarintField(1, FLOAT);
          message(2, () => shape.forEach((size) => message(1, () => size && writer.writeVarintField(1, size))));
        }));
    });

  writer.writeVarintField(1, IR_VERSION);
  message(7, () => {
    for (const node of nodes) {
      message(1, () => {
        for (const input of node.inputs) writer.writeStringField(1, input);
        for (const output of node.outputs) writer.writeStringField(2, output);
        writer.writeStringField(4, node.op);
        for (const attribute of Object.entries(node.attributes ?? {})) {
          writer.writeMessage(5, writeAttribute, attribute);
        }
        writer.writeStringField(7, node.domain ?? "");
      });
    }
    writer.writeStringField(2, "easel");
    for (const { name, shape, values } of weights) {
      message(5, () => {
        writer.writePackedVarint(1, shape);
        writer.writeVarintField(2, FLOAT);
        writer.writeStringField(8, name);
        writer.writeBytesField(9, new Uint8Array(new Float32Array(values).buffer));
      });
    }
    for (const input of inputs) writeValue(11, input);
    for (const output of outputs) writeValue(12, output);
  });
  for (const domain of new Set(["", ...nodes.map((node) => node.domain ?? "")])) {
    message(8, () => {
      writer.writeStringField(1, domain);
      writer.writeVarintField(2, domain ? 1 : OPSET);
    });
  }
  return writer.finish();
}
