// Attributes that a file's reader keeps as bytes.

import { PbfReader } from "pbf";
import type { Attribute } from "./document.ts";

const [FLOAT_FIELD, STRING_FIELD] = [2, 4];

function fieldOf<T>(raw: Uint8Array, field: number, read: (reader: PbfReader) => T): T | undefined {
  const reader = new PbfReader(raw);
  return reader.readFields((tag, found: T[]) => tag === field && found.push(read(reader)), [])[0];
}

export function floatOf(attribute?: Attribute): number | undefined {
  if (typeof attribute !== "object") return;
  if ("float" in attribute) return attribute.float;
  if ("raw" in attribute) return fieldOf(attribute.raw, FLOAT_FIELD, (reader) => reader.readFloat());
}

export function stringOf(attribute?: Attribute): string | undefined {
  if (typeof attribute === "string") return attribute;
  if (typeof attribute !== "object" || !("raw" in attribute)) return;
  return fieldOf(attribute.raw, STRING_FIELD, (reader) => reader.readString());
}
