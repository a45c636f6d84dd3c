// An ONNX file's structure, without its weights. Field numbers are those of onnx.proto.

import type { PbfReader } from "pbf";
import { tensorsIn } from "./nested-tensors.ts";
import { ProtobufFile } from "./protobuf-file.ts";
import { readTensorAt, type TensorRecord } from "./read-tensor.ts";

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
  /** The files that any tensor names, with the least size that each must have. They may lie outside the folder. */
  externalFiles: Map<string, number>;
}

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

function addExternalFile({ external }: TensorRecord, { externalFiles }: Graph): void {
  if (!external) return;
  const { location, offset, length } = external;
  externalFiles.set(location, Math.max(offset + length, externalFiles.get(location) ?? 0));
}

function addInitializer(tensor: TensorRecord, graph: Graph): void {
  graph.weights.set(tensor.name, tensor.shape);
  graph.weightBytes.set(tensor.type, (graph.weightBytes.get(tensor.type) ?? 0) + tensor.length);
  addExternalFile(tensor, graph);
}

/** A file that is cut off between two fields is sound protobuf, and shows only by what it lacks. */
export function checkWhole(outputs: unknown[], hasOpset: boolean): void {
  if (outputs.length === 0) throw new RangeError("it holds no graph");
  if (!hasOpset) throw new RangeError("it ends early");
}

/** Throws a RangeError with the cause when the file is cut off, damaged or not an ONNX model. */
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
  async function addFilesOf(tensors: AsyncIterable<TensorRecord>): Promise<void> {
    for await (const tensor of tensors) addExternalFile(tensor, graph);
  }
  let hasOpset = false;
  for await (const body of file.fields(0, file.size)) {
    if (body.tag === 8) hasOpset = true;
    if (body.tag === 25) await addFilesOf(tensorsIn(file, body, "function"));
    if (body.tag !== 7) continue;
    for await (const field of file.fields(body.start, body.end)) {
      if (field.tag === 1) {
        graph.nodes.push(readNode(await file.message(field)));
        await addFilesOf(tensorsIn(file, field, "node"));
      } else if (field.tag === 5) addInitializer(await readTensorAt(file, field), graph);
      else if (field.tag === 11) graph.inputs.push(readValue(await file.message(field)));
      else if (field.tag === 12) graph.outputs.push(readValue(await file.message(field)));
      else if (field.tag === 15) await addFilesOf(tensorsIn(file, field, "sparse"));
    }
  }
  checkWhole(graph.outputs, hasOpset);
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
