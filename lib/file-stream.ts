// Reads a file only as fast as its reader takes it, so that a slow download holds a chunk and not the file.

const CHUNK_BYTES = 64 * 1024;

export interface FileVersion {
  path: string;
  size: number;
  modified: Date;
}

/** It opens the file, so that one that cannot be read fails now, and not in the middle of a reply. */
export async function versionOf(path: string): Promise<FileVersion> {
  using file = await Deno.open(path);
  const { size, mtime } = await file.stat();
  return { path, size, modified: mtime ?? new Date(0) };
}

/** The bytes from `start` up to `end`. The file is open only from the first chunk to the last, or to a `return`. */
export async function* chunksOf(
  { path, size }: FileVersion,
  start = 0,
  end = size,
): AsyncGenerator<Uint8Array<ArrayBuffer>, void> {
  using file = await Deno.open(path);
  if ((await file.stat()).size !== size) throw new Error(`${path} was replaced before it could be sent`);
  await file.seek(start, Deno.SeekMode.Start);
  for (let left = end - start; left > 0;) {
    const chunk = new Uint8Array(Math.min(left, CHUNK_BYTES));
    const length = await file.read(chunk);
    if (!length) throw new Error(`${path} was cut short while it was sent`);
    left -= length;
    yield chunk.subarray(0, length);
  }
}
