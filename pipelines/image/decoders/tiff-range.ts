// Which values are black and white among a TIFF file's floats, signed or wide integers. No tag says so.

import type { TiffLayout } from "./tiff-layout.ts";

export type Samples = Float32Array | Uint16Array;
export type Range = [black: number, white: number];

/** Filters overshoot by up to this factor. */
const OVERSHOOT = 1.25;
/** A picture from 0 to 1 may have this share of highlights above white. */
const HIGHLIGHTS = 0.1;
/** This share of the values may lie far from the others, as hot pixels do. */
const OUTLIERS = 0.01;
/** A picture from 0 to 255 that is darker than this all over has another range. */
const DARKEST_BYTE = 32;
/** One reading is smoother than another when it is so by this factor. */
const CLEARLY = 1.25;
const MOST_SORTED = 1 << 18;

/** An even choice among the values in these channels, in order. 0 is left out: a mask has little else. */
function sortedValues(values: Samples, samples: number, channels: number[], noData?: number): Float32Array {
  function each(visit: (value: number) => void): void {
    for (let at = 0; at < values.length; at += samples) {
      for (const channel of channels) {
        const value = values[at + channel];
        if (value !== 0 && value !== noData && Number.isFinite(value)) visit(value);
      }
    }
  }
  let [count, index] = [0, 0];
  each(() => count++);
  const chosen = new Float32Array(Math.min(count, MOST_SORTED));
  each((value) => chosen[Math.floor(index++ * chosen.length / count)] = value);
  return chosen.sort();
}

/** The first usual range that neither clips the values nor leaves them nearly black, or else their own. */
export function rangeOf(
  values: Samples,
  { numbers, bits, samples }: TiffLayout,
  channels: number[],
  noData?: number,
): Range {
  if (numbers === "unsigned" && bits <= 16) return [0, 2 ** bits - 1];
  const sorted = sortedValues(values, samples, channels, noData);
  if (sorted.length === 0) return [0, 1];
  const quantile = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
  const extreme = (outer: number, inner: number): number => Math.abs(outer) > 2 * Math.abs(inner) ? inner : outer;
  const [low, high] = [extreme(quantile(0), quantile(OUTLIERS)), extreme(quantile(1), quantile(1 - OUTLIERS))];
  const isFloat = numbers === "float";
  const ofType = 2 ** (numbers === "signed" ? bits - 1 : bits) - 1;
  if (quantile(OUTLIERS) < -Math.max(high, isFloat ? 1 : 0) * (OVERSHOOT - 1)) {
    const reach = Math.max(-low, high);
    if (isFloat && reach <= OVERSHOOT) return [-1, 1];
    return !isFloat && reach > ofType / 4 ? [-ofType - 1, ofType] : [low, Math.max(high, 0)];
  }
  if (isFloat && quantile(1 - HIGHLIGHTS) <= OVERSHOOT) return [0, 1];
  const fits = (white: number): boolean =>
    high <= white * (isFloat ? OVERSHOOT : 1) && high > (white === 255 ? DARKEST_BYTE : white / 4);
  return [0, [255, Math.min(65535, ofType), ...(isFloat ? [] : [ofType])].find(fits) ?? Math.max(high, 1)];
}

/** How far neighbours differ, against how far all values do. It is low for a picture, and high for noise. */
function roughness(values: Samples, { samples, width }: TiffLayout, read: (value: number) => number): number {
  const mean = (values as Float32Array).reduce((sum, value) => sum + read(value), 0) / values.length;
  let [steps, spread] = [0, 0];
  for (let at = samples; at < values.length; at++) {
    const beginsRow = at % (width * samples) < samples;
    if (!beginsRow) steps += (read(values[at]) - read(values[at - samples])) ** 2;
    spread += (read(values[at]) - mean) ** 2;
  }
  return steps / spread;
}

/**
 * ImageMagick and others write unsigned values under the tag for signed ones. The wrong reading tears a picture apart at
 * middle grey. Where neither does, bytes are unsigned, as Pillow has them, and wider values are what the tag says.
 */
function isMislabelled(values: Samples, layout: TiffLayout): boolean {
  const { bits } = layout;
  let [lowest, highest] = [0, 0];
  for (const value of values) {
    lowest = Math.min(lowest, value);
    highest = Math.max(highest, value);
  }
  const isMask = lowest === -1 && highest === 0;
  if (isMask || (bits > 8 && lowest > -(2 ** bits) / 4)) return isMask;
  const asSigned = roughness(values, layout, (value) => value);
  const asUnsigned = roughness(values, layout, (value) => value < 0 ? value + 2 ** bits : value);
  return bits === 8 ? !(CLEARLY * asSigned < asUnsigned) : CLEARLY * asUnsigned < asSigned;
}

/** Mends, in place, unsigned values that are called signed. Gives the layout that they then have. */
export function withTrueSign(values: Samples, layout: TiffLayout): TiffLayout {
  if (layout.numbers !== "signed" || !isMislabelled(values, layout)) return layout;
  for (let at = 0; at < values.length; at++) if (values[at] < 0) values[at] += 2 ** layout.bits;
  return { ...layout, numbers: "unsigned" };
}
