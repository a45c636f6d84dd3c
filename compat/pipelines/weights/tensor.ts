import type { ElementType } from "../../../pipelines/weights/stored-tensor.ts";

export * from "../../../pipelines/weights/stored-tensor.ts";

/** @deprecated Use `widened`. `placeOf` gives each value's place among the elements. */
export function valuesOf(
  bytes: Uint8Array,
  type: ElementType,
  count: number,
  placeOf = (i: number) => i,
): Float32Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return new Float32Array(count).map((_, i) => type.get?.(view, placeOf(i) * type.size) ?? NaN);
}
