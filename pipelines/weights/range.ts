/** A file's path, or its content. */
export type Source = string | Uint8Array;

export const lengthOf = (source: Source): number =>
  typeof source === "string" ? Deno.statSync(source).size : source.length;

/** Bytes in a buffer of their own, and so aligned for any typed array. Throws a RangeError when the file lacks them. */
export function readRange(source: Source, start: number, length: number): Uint8Array {
  // Checked first, so that a length from a damaged header allocates nothing.
  if (!(start >= 0 && length >= 0 && start + length <= lengthOf(source))) throw new RangeError("it ends early");
  if (typeof source !== "string") return new Uint8Array(source.subarray(start, start + length));
  using file = Deno.openSync(source);
  file.seekSync(start, Deno.SeekMode.Start);
  const bytes = new Uint8Array(length);
  for (let filled = 0; filled < length;) {
    const count = file.readSync(bytes.subarray(filled));
    if (!count) throw new RangeError("it ends early");
    filled += count;
  }
  return bytes;
}
