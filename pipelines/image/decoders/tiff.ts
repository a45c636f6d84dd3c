// The TIFF files that sharp misreads: from their samples to colours.

import type { Buffer } from "node:buffer";
import { clamp } from "../geometry.ts";
import { labToSrgb } from "./lab.ts";
import type { RawPicture } from "./raw-picture.ts";
import { layoutOf, type TiffLayout } from "./tiff-layout.ts";
import { readSamples } from "./tiff-samples.ts";
import { readTiffTags } from "./tiff-tags.ts";

type Samples = ArrayLike<number>;

/** Light above white is rare in a picture from 0 to 1, and so are levels this low in one from 0 to 255. */
const BRIGHTEST_UNIT = 2;

/** No tag says which value is white among wide integers or floats, so it is the first usual one that fits. */
function whiteOf(values: Samples, { numbers, bits, samples }: TiffLayout, channels: number[]): number {
  if (bits <= 8 || (numbers === "unsigned" && bits <= 16)) return 2 ** bits - 1;
  let [largest, low, high] = [0, 0, 0];
  for (let at = 0; at < values.length; at += samples) {
    for (const channel of channels) {
      const value = values[at + channel];
      if (!(value > 0 && value < Infinity)) continue;
      largest = Math.max(largest, value);
      if (value <= BRIGHTEST_UNIT) low++;
      else high++;
    }
  }
  if (numbers === "float" && low >= high) return 1;
  const ofType = 2 ** (numbers === "signed" ? bits - 1 : bits) - 1;
  // Filters overshoot a little.
  const slack = numbers === "float" ? 1.25 : 1;
  const usual = [255, Math.min(65535, ofType)].find((white) => largest <= white * slack);
  return usual ?? (numbers !== "float" && largest > ofType / 2 ? ofType : largest);
}

/** Gives the colour of the pixel whose first sample is at `at`: one grey or three channels, from 0 to 1. */
function colourReader(values: Samples, layout: TiffLayout): (at: number) => number[] {
  const { colours, bits, numbers, colourSamples } = layout;
  if (colours.endsWith("lab")) {
    if (numbers === "float") return (at) => labToSrgb(values[at], values[at + 1], values[at + 2]);
    const [range, unit] = [2 ** bits, 2 ** (bits - 8)];
    const unsigned = (value: number): number => (value + range) % range;
    const axis = (value: number): number => (colours === "lab" ? unsigned(value + range / 2) : value) / unit - 128;
    return (at) => labToSrgb(100 * unsigned(values[at]) / (range - 1), axis(values[at + 1]), axis(values[at + 2]));
  }
  const white = whiteOf(values, layout, [0, 1, 2, 3].slice(0, colourSamples));
  const level = (at: number): number => values[at] / white;
  if (colours === "cmyk") return (at) => [0, 1, 2].map((ink) => (1 - level(at + ink)) * (1 - level(at + 3)));
  if (colours === "rgb") return (at) => [level(at), level(at + 1), level(at + 2)];
  // Programs that write floats or wide integers leave this tag at 0 without meaning it.
  return colours === "inverted grey" && bits <= 16 ? (at) => [1 - level(at)] : (at) => [level(at)];
}

/** In 16 bits and with alpha, since the file's profile may be linear, and is yet to be applied. */
export function decodeTiff(file: Buffer): RawPicture {
  const tags = readTiffTags(file);
  const layout = layoutOf(tags);
  const { width, height, samples, colourSamples, alpha } = layout;
  const values = readSamples(file, tags, layout);
  const colourAt = colourReader(values, layout);
  const opaque = alpha ? whiteOf(values, layout, [colourSamples]) : 1;
  const channels = colourSamples === 1 ? 2 : 4;
  const data = new Uint16Array(channels * width * height);
  const store = (at: number, level: number): number => data[at] = Math.round(clamp(level, 0, 1) * 65535);
  for (let from = 0, to = 0; to < data.length; from += samples, to += channels) {
    const opacity = alpha ? values[from + colourSamples] / opaque : 1;
    const divisor = alpha === "premultiplied" && opacity > 0 ? opacity : 1;
    const colour = colourAt(from);
    for (let i = 0; i < colour.length; i++) store(to + i, colour[i] / divisor);
    store(to + channels - 1, opacity);
  }
  return { width, height, data, channels };
}
