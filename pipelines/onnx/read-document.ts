// Field numbers are those of onnx.proto.

import { dirname, join } from "node:path";
import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import { readRange } from "../weights/range.ts";
import type { Attribute, Document, Node, Weight } from "./document.ts";
import { checkWhole, readNode, readTypedValue } from "./graph.ts";
import { ProtobufFile, type Span } from "./protobuf-file.ts";
import {
  type ExternalData,
  locationWithin,
  PACKINGS,
  readTensor,
  readTensorAt,
  type TensorRecord,
} from "./read-tensor.ts";
import { StrictReader } from "./strict-reader.ts";

const UNUSUAL_TENSORS = "It has sparse tensors or lists of tensors";

function sizeOf(path: string): number | undefined {
  try {
    const { isFile, size } = Deno.statSync(path);
    return isFile ? size : undefined;
  } catch {
    return undefined;
  }
}

/** `path` is the model's. */
function checked({ location: stated, offset, length }: ExternalData, path: string): ExternalData {
  const location = locationWithin(stated);
  if (!location) throw new EaselError(`Its weights lie outside its folder (${quote(stated)}): export the model again`);
  const size = sizeOf(join(dirname(path), location));
  if (size === undefined) throw new EaselError(`It keeps weights in ${quote(location)}, which is missing`);
  if (offset + length > size) throw new RangeError(`a tensor lies past the end of ${quote(location)}`);
  return { location, offset, length };
}

/** `span` is where the tensor is in the model's file, if its values may have been left there. */
function weightOf(tensor: TensorRecord, path: string, span?: Span): Weight {
  const { type, shape, raw, numbers = [] } = tensor;
  const packing = PACKINGS.get(type);
  if (!packing) throw new EaselError(`It has weights of ONNX type ${type}`);
  const bytesAt = ({ start, end }: Span): Uint8Array => readRange(path, start, end - start);
  if (tensor.external) {
    const external = checked(tensor.external, path);
    const { location, offset, length } = external;
    return { type, shape, external, read: () => readRange(join(dirname(path), location), offset, length) };
  }
  if (raw && !(raw instanceof Uint8Array)) return { type, shape, read: () => bytesAt(raw) };
  if (span) return { type, shape, read: () => weightOf(readTensor(new StrictReader(bytesAt(span))), path).read() };
  return { type, shape, read: () => raw ? new Uint8Array(raw) : new Uint8Array(packing.pack(numbers).buffer) };
}

/** Kinds that nothing here needs to understand are kept as they were written. */
function readAttribute(bytes: Uint8Array, path: string): [string, Attribute] {
  const reader = new StrictReader(bytes);
  const wholes: number[] = [];
  let [name, kind, tensor]: [string, number, Weight?] = ["", 0];
  reader.readFields((tag) => {
    if (tag === 1) name = reader.readString();
    else if (tag === 20) kind = reader.readVarint();
    else if (tag === 3 || tag === 8) reader.readPackedVarint(wholes, true);
    else if (tag === 5) tensor = weightOf(readTensor(new StrictReader(reader.readBytes())), path);
    else if (tag === 6 || tag === 11) throw new EaselError("It has branches or loops");
    else if (tag === 10 || tag === 22 || tag === 23) throw new EaselError(UNUSUAL_TENSORS);
  }, null);
  const exact = wholes.every(Number.isSafeInteger);
  return [
    name,
    tensor ? { tensor } : exact && kind === 2 ? wholes[0] ?? 0 : exact && kind === 7 ? wholes : { raw: bytes },
  ];
}

function readWholeNode(bytes: Uint8Array, path: string): Node {
  const [reader, attributes] = [new StrictReader(bytes), [] as [string, Attribute][]];
  let domain = "";
  reader.readFields((tag) => {
    if (tag === 5) attributes.push(readAttribute(reader.readBytes(), path));
    else if (tag === 7) domain = reader.readString();
  }, null);
  return { ...readNode(new StrictReader(bytes)), domain, attributes: Object.fromEntries(attributes) };
}

/** Converters put a node anywhere, and the runtime sorts them. A chain can be longer than the call stack is deep. */
function sorted(nodes: Node[]): Node[] {
  const producer = new Map(nodes.flatMap((node) => node.outputs.filter(Boolean).map((name) => [name, node] as const)));
  const [entered, order, waiting] = [new Set<Node>(), new Set<Node>(), nodes.toReversed()];
  for (let node; (node = waiting.pop());) {
    if (entered.has(node)) {
      order.add(node);
      continue;
    }
    entered.add(node);
    waiting.push(node);
    for (const source of node.inputs.map((name) => producer.get(name)).reverse()) {
      if (source && !entered.has(source)) waiting.push(source);
    }
  }
  return [...order];
}

/**
 * Throws a RangeError with the cause for a file that is cut off or damaged, and an EaselError for a model that uses
 * what a document cannot hold, or whose weights are not in its folder.
 */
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
      else if (field.tag === 15) throw new EaselError(UNUSUAL_TENSORS);
      else if (field.tag === 5) {
        const tensor = await readTensorAt(file, field);
        document.weights.set(tensor.name, weightOf(tensor, path, field));
      }
    }
  }
  checkWhole(document.outputs, document.opsets.size > 0);
  const inputs = document.inputs.filter(({ name }) => !document.weights.has(name));
  return { ...document, inputs, nodes: sorted(document.nodes) };
}
