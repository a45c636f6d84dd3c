// The TIFF files that sharp misreads: from their samples to colours.

import type { Buffer } from "node:buffer";
import { clamp } from "../geometry.ts";
import { labToSrgb } from "./lab.ts";
import type { RawPicture } from "./raw-picture.ts";
import { layoutOf, type TiffLayout } from "./tiff-layout.ts";
import { rangeOf, type Samples, withTrueSign } from "./tiff-range.ts";
import { readSamples } from "./tiff-samples.ts";
import { readTiffTags, type TiffTags } from "./tiff-tags.ts";

/** Gives the colour of the pixel whose first sample is at `at`: one grey or three channels, from 0 to 1. */
type ColourReader = (at: number) => number[];

/** Rec. 601's, which TIFF assumes. */
const LUMA_WEIGHTS = [0.299, 0.587, 0.114];

/** Floats are L, a and b themselves, or all lie within 1. Grey is then at a half, or at 0 with negatives wrapped round. */
function floatLabReader(values: Samples, { samples }: TiffLayout): ColourReader {
  let [isUnit, fromHalf] = [true, 0];
  for (let at = 0; at < values.length && isUnit; at += samples) {
    isUnit = !(Math.max(values[at], Math.abs(values[at + 1]), Math.abs(values[at + 2])) > 1.25);
    fromHalf += Math.abs(values[at + 1] - 0.5) || 0;
  }
  if (!isUnit) return (at) => labToSrgb(values[at], values[at + 1], values[at + 2]);
  const isCentred = fromHalf < 0.25 * values.length / samples;
  const axis = (value: number): number => 255 * (value - (isCentred ? 0.5 : Math.round(value)));
  return (at) => labToSrgb(100 * values[at], axis(values[at + 1]), axis(values[at + 2]));
}

function labReader(values: Samples, layout: TiffLayout): ColourReader {
  const { colours, bits, numbers } = layout;
  if (numbers === "float") return floatLabReader(values, layout);
  const [range, unit] = [2 ** bits, 2 ** (bits - 8)];
  const unsigned = (value: number): number => (value + range) % range;
  const axis = (value: number): number => unsigned(colours === "lab" ? value + range / 2 : value) / unit - 128;
  return (at) => labToSrgb(100 * unsigned(values[at]) / (range - 1), axis(values[at + 1]), axis(values[at + 2]));
}

/** `white` is the largest value that a sample can have. */
function ycbcrReader(values: Samples, tags: TiffTags, white: number): ColourReader {
  const [ofRed, ofGreen, ofBlue] = tags.bytes("lumaWeights") ? tags.numbers("lumaWeights") : LUMA_WEIGHTS;
  const middle = white > 1 ? (white + 1) / 2 : 0.5;
  const stated = tags.numbers("referenceLevels");
  const levels = stated.length === 6 ? stated : [0, white, middle, white, middle, white];
  const level = (at: number, i: number): number =>
    (values[at + i] - levels[2 * i]) / (levels[2 * i + 1] - levels[2 * i]);
  return (at) => {
    const luma = level(at, 0);
    const blue = luma + level(at, 1) * (1 - ofBlue);
    const red = luma + level(at, 2) * (1 - ofRed);
    return [red, (luma - ofRed * red - ofBlue * blue) / ofGreen, blue];
  };
}

function colourReader(values: Samples, tags: TiffTags, layout: TiffLayout): ColourReader {
  const { colours, bits, colourSamples } = layout;
  if (colours.endsWith("lab")) return labReader(values, layout);
  // Maps mark the places that were not measured with a value that this tag spells out.
  const noData = Math.fround(parseFloat(String(tags.bytes("noData"))));
  const [black, white] = rangeOf(values, layout, [0, 1, 2, 3].slice(0, colourSamples), noData);
  if (colours === "ycbcr") return ycbcrReader(values, tags, white);
  const level = (at: number): number => (values[at] - black) / (white - black);
  if (colours === "cmyk") return (at) => [0, 1, 2].map((ink) => (1 - level(at + ink)) * (1 - level(at + 3)));
  if (colours === "rgb") return (at) => [level(at), level(at + 1), level(at + 2)];
  // Programs that write floats or wide integers leave this tag at 0 without meaning it.
  return colours === "inverted grey" && bits <= 16 ? (at) => [1 - level(at)] : (at) => [level(at)];
}

/** In 16 bits and with alpha, since the file's profile may be linear, and is yet to be applied. */
export function decodeTiff(file: Buffer): RawPicture {
  const tags = readTiffTags(file);
  const stated = layoutOf(tags);
  const values = readSamples(file, tags, stated);
  const layout = withTrueSign(values, stated);
  const { width, height, samples, colourSamples, alpha } = layout;
  const colourAt = colourReader(values, tags, layout);
  const [clear, opaque] = alpha ? rangeOf(values, layout, [colourSamples]) : [0, 1];
  const channels = colourSamples === 1 ? 2 : 4;
  const data = new Uint16Array(channels * width * height);
  const store = (at: number, level: number): number => data[at] = Math.round(clamp(level, 0, 1) * 65535);
  for (let from = 0, to = 0; to < data.length; from += samples, to += channels) {
    const opacity = alpha ? (values[from + colourSamples] - clear) / (opaque - clear) : 1;
    const divisor = alpha === "premultiplied" && opacity > 0 ? opacity : 1;
    const colour = colourAt(from);
    for (let i = 0; i < colour.length; i++) store(to + i, colour[i] / divisor);
    store(to + channels - 1, opacity);
  }
  return { width, height, data, channels };
}
