// Field numbers are those of onnx.proto.

import { closeSync, openSync, readSync } from "node:fs";
import { dirname, isAbsolute, join, normalize } from "node:path";
import { PbfReader } from "pbf";
import { EaselError } from "../errors.ts";
import type { Attribute } from "./build.ts";
import { type Document, type Node, TYPES, type Weight } from "./document.ts";
import { readNode, readTypedValue, WIDTHS } from "./graph.ts";
import { ProtobufFile } from "./protobuf-file.ts";

function readRange(path: string, start: number, length: number): Uint8Array {
  const [file, bytes] = [openSync(path, "r"), new Uint8Array(length)];
  try {
    for (let filled = 0, count; filled < length; filled += count) {
      if (!(count = readSync(file, bytes, filled, length - filled, start + filled))) {
        throw new RangeError("It is cut off");
      }
    }
    return bytes;
  } finally {
    closeSync(file);
  }
}

/** Older tools list a tensor's numbers, and the newer give its bytes. */
function packed(type: number, numbers: number[]): Uint8Array {
  // The largest int64, which slices end at, is rounded up on its way through a float.
  const whole = (number: number): bigint => number >= 2 ** 63 ? 2n ** 63n - 1n : BigInt(number);
  if (type === TYPES.int64) return new Uint8Array(BigInt64Array.from(numbers, whole).buffer);
  const Kind = { 1: Float32Array, 6: Int32Array, 10: Uint16Array, 11: Float64Array }[type] ?? Uint8Array;
  return new Uint8Array(new Kind(numbers).buffer);
}

/** `path` is the model's. */
function readTensor(reader: PbfReader, path: string): Weight & { name: string } {
  const [shape, numbers, external] = [[] as number[], [] as number[], new Map<string, string>()];
  let [name, type, raw]: [string, number, Uint8Array?] = ["", 0];
  reader.readFields((tag) => {
    if (tag === 1) reader.readPackedVarint(shape);
    else if (tag === 2) type = reader.readVarint();
    else if (tag === 4) reader.readPackedFloat(numbers);
    else if (tag === 5 || tag === 7) reader.readPackedVarint(numbers, true);
    else if (tag === 8) name = reader.readString();
    else if (tag === 9) raw = reader.readBytes();
    else if (tag === 10) reader.readPackedDouble(numbers);
    else if (tag === 13) {
      const [key, text] = reader.readMessage((part, pair) => pair[part - 1] = reader.readString(), ["", ""]);
      external.set(key, text);
    }
  }, null);
  if (!WIDTHS[type]) throw new EaselError(`It has weights of ONNX type ${type}`);
  const location = external.get("location");
  if (location && (isAbsolute(location) || normalize(location).startsWith(".."))) {
    throw new EaselError("Its weights lie outside its folder");
  }
  const length = shape.reduce((a, b) => a * b, WIDTHS[type]);
  const read = location
    ? () => readRange(join(dirname(path), location), Number(external.get("offset") ?? 0), length)
    : () => raw ? new Uint8Array(raw) : packed(type, numbers);
  const offset = Number(external.get("offset") ?? 0);
  return { name, type, shape, read, ...(location && { external: { location, offset, length } }) };
}

/** Kinds that nothing here needs to understand are kept as they were written. */
function readAttribute(bytes: Uint8Array, path: string): [string, Attribute] {
  const reader = new PbfReader(bytes);
  const wholes: number[] = [];
  let [name, kind, tensor]: [string, number, Weight?] = ["", 0];
  reader.readFields((tag) => {
    if (tag === 1) name = reader.readString();
    else if (tag === 20) kind = reader.readVarint();
    else if (tag === 3 || tag === 8) reader.readPackedVarint(wholes, true);
    else if (tag === 5) tensor = readTensor(new PbfReader(reader.readBytes()), path);
    else if (tag === 6 || tag === 11) throw new EaselError("It has branches or loops");
  }, null);
  const exact = wholes.every(Number.isSafeInteger);
  return [
    name,
    tensor ? { tensor } : exact && kind === 2 ? wholes[0] ?? 0 : exact && kind === 7 ? wholes : { raw: bytes },
  ];
}

function readWholeNode(bytes: Uint8Array, path: string): Node {
  const [node, reader] = [{ ...readNode(new PbfReader(bytes)), domain: "", attributes: {} }, new PbfReader(bytes)];
  return reader.readFields((tag) => {
    if (tag === 5) Object.assign(node.attributes, Object.fromEntries([readAttribute(reader.readBytes(), path)]));
    else if (tag === 7) node.domain = reader.readString();
  }, node);
}

/** Converters put a node anywhere, and the runtime sorts them. */
function sorted(nodes: Node[]): Node[] {
  const producer = new Map(nodes.flatMap((node) => node.outputs.filter(Boolean).map((name) => [name, node] as const)));
  const [order, seen] = [[] as Node[], new Set<Node>()];
  const visit = (node?: Node): void => {
    if (!node || seen.has(node)) return;
    seen.add(node);
    for (const name of node.inputs) visit(producer.get(name));
    order.push(node);
  };
  nodes.forEach(visit);
  return order;
}

/** Throws an EaselError for a model that is sound, but uses what a document cannot hold. */
export async function readDocument(path: string): Promise<Document> {
  using handle = await Deno.open(path);
  const file = new ProtobufFile(handle, (await handle.stat()).size);
  const document: Document = { nodes: [], weights: new Map(), inputs: [], outputs: [], opsets: new Map() };
  for await (const body of file.fields(0, file.size)) {
    if (body.tag === 25) throw new EaselError("It defines functions of its own");
    if (body.tag === 8) {
      const reader = await file.message(body);
      const [domain, version] = reader.readFields((tag, pair: [string, number]) => {
        if (tag === 1) pair[0] = reader.readString();
        else if (tag === 2) pair[1] = reader.readVarint();
      }, ["", 0]);
      document.opsets.set(domain, version);
    }
    if (body.tag !== 7) continue;
    for await (const field of file.fields(body.start, body.end)) {
      if (field.tag === 1) document.nodes.push(readWholeNode(await file.bytes(field.start, field.end), path));
      else if (field.tag === 11) document.inputs.push(readTypedValue(await file.message(field)));
      else if (field.tag === 12) document.outputs.push(readTypedValue(await file.message(field)));
      else if (field.tag === 5) {
        const { name, ...weight } = readTensor(await file.message(field), path);
        const inline = (): Uint8Array =>
          readTensor(new PbfReader(readRange(path, field.start, field.end - field.start)), path).read();
        document.weights.set(name, weight.external ? weight : { ...weight, read: inline });
      }
    }
  }
  const inputs = document.inputs.filter(({ name }) => !document.weights.has(name));
  return { ...document, inputs, nodes: sorted(document.nodes) };
}
