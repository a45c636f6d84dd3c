// An ONNX file's structure, without its weights. Field numbers are those of onnx.proto.

import type { PbfReader } from "pbf";
import { ProtobufFile } from "./protobuf-file.ts";

export interface GraphNode {
  name?: string;
  op: string;
  inputs: string[];
  outputs: string[];
}

export interface GraphValue {
  name: string;
  /** Undefined for a size that the graph leaves open. */
  shape: (number | undefined)[];
}

export interface Graph {
  nodes: GraphNode[];
  inputs: GraphValue[];
  outputs: GraphValue[];
  /** The shape of each initializer. */
  weights: Map<string, number[]>;
  /** The bytes that the initializers take, by ONNX element type. */
  weightBytes: Map<number, number>;
  /** The files that hold external weights, with the least size that each must have. */
  externalFiles: Map<string, number>;
}

export const WIDTHS: Record<number, number> = {
  1: 4,
  2: 1,
  3: 1,
  4: 2,
  5: 2,
  6: 4,
  7: 8,
  9: 1,
  10: 2,
  11: 8,
  12: 4,
  13: 8,
  16: 2,
};

export function readNode(reader: PbfReader): GraphNode {
  return reader.readFields((tag, node: GraphNode) => {
    if (tag === 1) node.inputs.push(reader.readString());
    else if (tag === 2) node.outputs.push(reader.readString());
    else if (tag === 3) node.name = reader.readString();
    else if (tag === 4) node.op = reader.readString();
  }, { op: "", inputs: [], outputs: [] });
}

/** A scalar has an empty shape, and a value of unknown rank has none. */
export function readTypedValue(reader: PbfReader): { name: string; type?: number; shape?: GraphValue["shape"] } {
  const value: ReturnType<typeof readTypedValue> = { name: "" };
  const within = (wanted: number, read: () => void): void =>
    reader.readMessage((tag) => tag === wanted && read(), undefined);
  const readSize = (): number | undefined => {
    let size = 0;
    within(1, () => size = reader.readVarint(true));
    return size > 0 ? size : undefined;
  };
  const readTensorType = (tag: number): void => {
    if (tag === 1) value.type = reader.readVarint();
    if (tag !== 2) return;
    const shape: GraphValue["shape"] = value.shape = [];
    within(1, () => shape.push(readSize()));
  };
  return reader.readFields((tag) => {
    if (tag === 1) value.name = reader.readString();
    else if (tag === 2) within(1, () => reader.readMessage(readTensorType, null));
  }, value);
}

function readValue(reader: PbfReader): GraphValue {
  const { name, shape = [] } = readTypedValue(reader);
  return { name, shape };
}

function addInitializer(reader: PbfReader, graph: Graph): void {
  let [name, type] = ["", 0];
  const shape: number[] = [];
  const external = new Map<string, string>();
  reader.readFields((tag) => {
    if (tag === 1) reader.readPackedVarint(shape);
    else if (tag === 2) type = reader.readVarint();
    else if (tag === 8) name = reader.readString();
    else if (tag === 13) {
      const [key, text] = reader.readMessage((part, pair) => pair[part - 1] = reader.readString(), ["", ""]);
      external.set(key, text);
    }
  }, null);
  graph.weights.set(name, shape);
  graph.weightBytes.set(type, (graph.weightBytes.get(type) ?? 0) + shape.reduce((a, b) => a * b, WIDTHS[type] ?? 0));
  const location = external.get("location");
  if (location === undefined) return;
  const end = Number(external.get("offset") ?? 0) + Number(external.get("length") ?? 0);
  graph.externalFiles.set(location, Math.max(end, graph.externalFiles.get(location) ?? 0));
}

/** Throws when the file is cut off or is not an ONNX model. */
export async function readGraph(path: string): Promise<Graph> {
  using handle = await Deno.open(path);
  const file = new ProtobufFile(handle, (await handle.stat()).size);
  const graph: Graph = {
    nodes: [],
    inputs: [],
    outputs: [],
    weights: new Map(),
    weightBytes: new Map(),
    externalFiles: new Map(),
  };
  for await (const body of file.fields(0, file.size)) {
    if (body.tag !== 7) continue;
    for await (const field of file.fields(body.start, body.end)) {
      if (field.tag === 1) graph.nodes.push(readNode(await file.message(field)));
      else if (field.tag === 5) addInitializer(await file.message(field), graph);
      else if (field.tag === 11) graph.inputs.push(readValue(await file.message(field)));
      else if (field.tag === 12) graph.outputs.push(readValue(await file.message(field)));
    }
  }
  if (graph.outputs.length === 0) throw new RangeError("The file holds no graph");
  // Old exporters list every weight as an input too.
  return { ...graph, inputs: graph.inputs.filter((input) => !graph.weights.has(input.name)) };
}

const RELABELLING = new Set(["Cast", "Identity", "Transpose"]);

/** The first node that computes with a value, past changes of type and layout. */
export function firstConsumer(graph: Graph, value: string): GraphNode | undefined {
  for (const node of graph.nodes) {
    if (!node.inputs.includes(value) || node.op === "Shape") continue;
    if (!RELABELLING.has(node.op)) return node;
    value = node.outputs[0];
  }
}

/** The value that this one is a cast or rearranged copy of. */
export function origin(graph: Graph, value: string): string {
  for (const node of graph.nodes.toReversed()) {
    if (node.outputs.includes(value) && RELABELLING.has(node.op)) value = node.inputs[0];
  }
  return value;
}
