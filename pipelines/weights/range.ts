/** Bytes in a buffer of their own, and so aligned for any typed array. Throws a RangeError when the file lacks them. */
export function readRange(path: string, start: number, length: number): Uint8Array {
  using file = Deno.openSync(path);
  // Checked first, so that a length from a damaged header allocates nothing.
  if (!(start >= 0 && length >= 0 && start + length <= file.statSync().size)) throw new RangeError("it ends early");
  file.seekSync(start, Deno.SeekMode.Start);
  const bytes = new Uint8Array(length);
  for (let filled = 0; filled < length;) {
    const count = file.readSync(bytes.subarray(filled));
    if (!count) throw new RangeError("it ends early");
    filled += count;
  }
  return bytes;
}
