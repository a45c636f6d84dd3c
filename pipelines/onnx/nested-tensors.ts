// Finds the tensors that are not a graph's initializers, since any of them can name an external file too.

import type { PbfReader } from "pbf";
import { isSmall, type ProtobufFile, type Span } from "./protobuf-file.ts";
import { readTensor, readTensorAt, type TensorRecord } from "./read-tensor.ts";
import { StrictReader } from "./strict-reader.ts";

type Holder = "function" | "graph" | "node" | "attribute" | "sparse";
type Kind = Holder | "tensor";

/** By the field numbers of onnx.proto. */
const CHILDREN: Record<Holder, Record<number, Kind | undefined>> = {
  function: { 7: "node", 11: "attribute" },
  graph: { 1: "node", 5: "tensor", 15: "sparse" },
  node: { 5: "attribute" },
  attribute: { 5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparse", 23: "sparse" },
  sparse: { 1: "tensor", 2: "tensor" },
};

/** Protobuf's own limit. */
const DEEPEST = 100;

function deeper(depth: number): number {
  if (depth >= DEEPEST) throw new RangeError("its graphs are nested too deeply");
  return depth + 1;
}

function inMemory(reader: PbfReader, kind: Kind, depth: number): TensorRecord[] {
  if (kind === "tensor") return [readTensor(reader)];
  return reader.readFields((tag, found: TensorRecord[]) => {
    const child = CHILDREN[kind][tag];
    if (child) found.push(...inMemory(new StrictReader(reader.readBytes()), child, deeper(depth)));
  }, []);
}

export async function* tensorsIn(file: ProtobufFile, span: Span, kind: Kind, depth = 0): AsyncGenerator<TensorRecord> {
  if (isSmall(span)) return yield* inMemory(await file.message(span), kind, depth);
  if (kind === "tensor") return yield await readTensorAt(file, span);
  for await (const field of file.fields(span.start, span.end)) {
    const child = CHILDREN[kind][field.tag];
    if (child) yield* tensorsIn(file, field, child, deeper(depth));
  }
}
