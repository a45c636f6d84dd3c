// Derives a graph from a file's bytes, and keeps every field that it has no reason to touch.

import { Buffer } from "node:buffer";
import { PbfReader, PbfWriter } from "pbf";
import { readNode } from "./graph.ts";

export const NOISE_OPERATORS = ["RandomNormal", "RandomNormalLike"];

const FIELD = { graph: 7, node: 1, input: 1, output: 2, op: 4 };
const LENGTH_DELIMITED = 2;

function field(tag: number, content: Uint8Array | string): Uint8Array {
  const [bytes, header] = [typeof content === "string" ? Buffer.from(content) : content, new PbfWriter()];
  header.writeTag(tag, LENGTH_DELIMITED);
  header.writeVarint(bytes.length);
  return Buffer.concat([header.finish(), bytes]);
}

/** The message with each of its fields of one tag replaced by any number of them. */
function replacing(message: Uint8Array, tag: number, replace: (content: Uint8Array) => Uint8Array[]): Uint8Array {
  const reader = new PbfReader(message);
  const parts: Uint8Array[] = [];
  while (reader.pos < message.length) {
    const start = reader.pos;
    const key = reader.readVarint();
    if (key >> 3 === tag) {
      parts.push(...replace(reader.readBytes()).map((content) => field(tag, content)));
    } else {
      reader.skip(key);
      parts.push(message.subarray(start, reader.pos));
    }
  }
  return Buffer.concat(parts);
}

/** Subtracts each random draw from itself, which gives zeros of whatever type and shape it has. */
export function withoutNoise(model: Uint8Array): Uint8Array {
  function silenced(node: Uint8Array): Uint8Array[] {
    const { op, outputs: [noise] } = readNode(new PbfReader(node));
    if (!NOISE_OPERATORS.includes(op)) return [node];
    const drawn = `${noise}.drawn`;
    const operand = field(FIELD.input, drawn);
    return [
      replacing(node, FIELD.output, () => [Buffer.from(drawn)]),
      Buffer.concat([operand, operand, field(FIELD.output, noise), field(FIELD.op, "Sub")]),
    ];
  }
  return replacing(model, FIELD.graph, (graph) => [replacing(graph, FIELD.node, silenced)]);
}
