// The pixels of a BMP file. sharp reads none, and the libraries on npm miss OS/2's files or darken 16-bit ones.

import type { Buffer } from "node:buffer";
import { type BmpHeader, readBmpHeader } from "./bmp-header.ts";
import type { RawPicture } from "./raw-picture.ts";
import { damaged } from "./refusals.ts";

const [END_OF_ROW, END_OF_PICTURE, SKIP] = [0, 1, 2];

/** The `index`th value of `bits` bits after `start`. */
function packed(file: Buffer, start: number, index: number, bits: number): number {
  const bit = index * bits;
  return file[start + (bit >> 3)] >> (8 - bits - (bit & 7)) & (2 ** bits - 1);
}

/** The palette index of each pixel, in the file's order of rows. One that is skipped has the first colour. */
function expandRuns(file: Buffer, { width, height, bits, rowLength, pixelsStart }: BmpHeader): Uint8Array {
  const indices = new Uint8Array(width * height);
  let [at, x, y] = [pixelsStart, 0, 0];
  const put = (count: number, indexAt: (i: number) => number): void => {
    // Some programs let a row's last run overshoot.
    for (let i = 0; i < count; i++, x++) if (x < width) indices[y * width + x] = indexAt(i);
  };
  while (y < height && !(y === height - 1 && x >= width)) {
    const [count, code] = [file.readUInt8(at), file.readUInt8(at + 1)];
    at += 2;
    if (count > 0) put(count, (i) => packed(file, at - 1, i % (8 / bits), bits));
    else if (code === END_OF_PICTURE) break;
    else if (code === END_OF_ROW) [x, y] = [0, y + 1];
    else if (code === SKIP) [x, y] = [x + file.readUInt8(at++), y + file.readUInt8(at++)];
    else {
      if (x + code > rowLength * 8 / bits) throw damaged("BMP", "a run of pixels leaves its row");
      put(code, (i) => packed(file, at, i, bits));
      at += 2 * Math.ceil(code * bits / 16);
    }
  }
  return indices;
}

/** Gives one channel, from 0 to 255, of a pixel's bits. */
function channelReader(mask: number): (pixel: number) => number {
  if (mask === 0) return () => 0;
  const shift = 31 - Math.clz32(mask & -mask);
  return (pixel) => Math.floor(((pixel & mask) >>> shift) * 255 / (mask >>> shift));
}

type PixelReader = (x: number, row: number, data: Uint8Array, at: number) => void;

function paletteReader(file: Buffer, header: BmpHeader): PixelReader {
  const { width, bits, pixelsStart, rowLength, palette: { start, entryLength, count } } = header;
  const runs = header.coding === "run-length" ? expandRuns(file, header) : undefined;
  return (x, row, data, at) => {
    const index = runs ? runs[row * width + x] : packed(file, pixelsStart + row * rowLength, x, bits);
    // An index beyond the palette stays black.
    if (index < count) { for (let i = 0; i < 3; i++) data[at + i] = file[start + index * entryLength + 2 - i]; }
  };
}

function colourReader(file: Buffer, { bits, masks, pixelsStart, rowLength }: BmpHeader): PixelReader {
  const channels = masks.map(channelReader);
  return (x, row, data, at) => {
    const pixel = file.readUIntLE(pixelsStart + row * rowLength + x * bits / 8, bits / 8);
    for (let i = 0; i < 4; i++) data[at + i] = channels[i](pixel);
  };
}

export function decodeBmp(file: Buffer): RawPicture {
  const header = readBmpHeader(file);
  const { width, height, bits, isTopDown } = header;
  const read = (bits <= 8 ? paletteReader : colourReader)(file, header);
  const data = new Uint8Array(4 * width * height);
  let hasAlpha = false;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      read(x, isTopDown ? y : height - 1 - y, data, at);
      hasAlpha ||= data[at + 3] > 0;
    }
  }
  // Most BMP files have no alpha, and leave zeros in its place.
  if (!hasAlpha) { for (let at = 3; at < data.length; at += 4) data[at] = 255; }
  return { width, height, data };
}
