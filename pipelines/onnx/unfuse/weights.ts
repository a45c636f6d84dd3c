// Rearranges weights of any float type, at the time that they are read.

import type { Weight } from "../document.ts";

const countOf = (shape: number[]): number => shape.reduce((a, b) => a * b, 1);

/** From [out, height, width, in] to [out, in, height, width]. */
export function kernelChannelsFirst(kernel: Weight): Weight {
  const [filters, height, width, channels] = kernel.shape;
  const read = (): Uint8Array => {
    const [{ buffer, byteOffset, length }, count, taps] = [kernel.read(), countOf(kernel.shape), height * width];
    const Kind = length === 2 * count ? Uint16Array : length === 4 * count ? Uint32Array : Float64Array;
    const [from, to] = [new Kind(buffer as ArrayBuffer, byteOffset, count), new Kind(count)];
    for (let start = 0, at = 0; start < count; start += taps * channels) {
      for (let channel = 0; channel < channels; channel++) {
        for (let tap = 0; tap < taps; tap++) to[at++] = from[start + tap * channels + channel];
      }
    }
    return new Uint8Array(to.buffer);
  };
  return { type: kernel.type, shape: [filters, channels, height, width], read };
}

/** Parts the last axis, along which a run of each of these lengths follows the other, `repeats` times over. */
export function parted(packed: Weight, runs: number[], repeats = 1): Weight[] {
  const [period, rows] = [runs.reduce((a, b) => a + b), packed.shape.slice(0, -1)];
  return runs.map((run, index) => {
    const offset = runs.slice(0, index).reduce((a, b) => a + b, 0);
    const read = (): Uint8Array => {
      const [from, periods] = [packed.read(), countOf(rows) * repeats];
      const width = from.length / countOf(packed.shape);
      const to = new Uint8Array(periods * run * width);
      for (let i = 0; i < periods; i++) {
        const start = (i * period + offset) * width;
        to.set(from.subarray(start, start + run * width), i * run * width);
      }
      return to;
    };
    return { type: packed.type, shape: [...rows, run * repeats], read };
  });
}
