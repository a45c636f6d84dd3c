// What a TIFF file's samples mean, and which decoder gets them right.

import { EaselError } from "../../../lib/errors.ts";
import { areaOf, type Size } from "../geometry.ts";
import { damaged, unsupported } from "./refusals.ts";
import { UNPACKERS, ZSTANDARD } from "./tiff-compression.ts";
import type { TiffTags } from "./tiff-tags.ts";

export interface TiffLayout extends Size {
  colours: "grey" | "inverted grey" | "rgb" | "cmyk" | "ycbcr" | "lab" | "unsigned lab" | "other";
  numbers: "unsigned" | "signed" | "float";
  bits: number;
  samples: number;
  /** How many of a pixel's samples are its colour. Alpha follows them. */
  colourSamples: number;
  alpha?: "plain" | "premultiplied";
}

const COLOURS: Record<number, [TiffLayout["colours"], number]> = {
  0: ["inverted grey", 1],
  1: ["grey", 1],
  2: ["rgb", 3],
  5: ["cmyk", 4],
  6: ["ycbcr", 3],
  8: ["lab", 3],
  9: ["unsigned lab", 3],
};
const NUMBERS: Record<number, TiffLayout["numbers"]> = { 1: "unsigned", 2: "signed", 3: "float", 4: "unsigned" };
const ALPHAS: Record<number, TiffLayout["alpha"]> = { 1: "premultiplied", 2: "plain" };
const UNREAD_COMPRESSIONS: Record<number, string> = {
  6: "old-style JPEG",
  33003: "JPEG 2000",
  33005: "JPEG 2000",
  34661: "JBIG",
  34712: "JPEG 2000",
  34925: "LZMA",
  50002: "JPEG XL",
  52546: "JPEG XL",
};
const MOST_SAMPLES = 16;
/** Four floats for each pixel of the largest picture. */
const MOST_BYTES = 2 ** 30;

export function layoutOf(tags: TiffTags): TiffLayout {
  const [[width], [height]] = [tags.numbers("width"), tags.numbers("height")];
  if (!width || !height) throw damaged("TIFF", "it gives no size");
  const [[bits = 1], [samples = 1], [format = 1]] = (["bits", "samples", "sampleFormat"] as const).map(tags.numbers);
  if (samples > MOST_SAMPLES) throw unsupported("TIFF", `${samples} channels`);
  if (!NUMBERS[format]) throw unsupported("TIFF", "complex numbers for pixels");
  const [photometric = samples < 3 ? 1 : 2] = tags.numbers("photometric");
  const [colours, colourSamples] = COLOURS[photometric] ?? ["other", samples];
  // One more sample that is not explained is alpha. One that is called unspecified is a saved selection or a spot ink.
  const [extra = 2] = tags.numbers("extraSamples");
  const alpha = samples > colourSamples ? ALPHAS[extra] : undefined;
  return { width, height, colours, numbers: NUMBERS[format], bits, samples, colourSamples, alpha };
}

function sharpMisreads(tags: TiffTags, { colours, numbers, bits, samples, colourSamples, alpha }: TiffLayout): boolean {
  const isPlain = bits === 8 || bits === 16 || (samples === 1 && [1, 2, 4].includes(bits));
  if (numbers !== "unsigned" || !isPlain || colours.endsWith("lab") || colours === "ycbcr") return true;
  // Planes it refuses in tiles, and scrambles where one is alpha.
  if (samples > 1 && tags.numbers("planar")[0] === 2 && (alpha || tags.bytes("tileOffsets"))) return true;
  // With no profile it assumes a printing press.
  if (colours === "cmyk") return !tags.bytes("profile") && (bits > 8 || samples > 4);
  return samples > colourSamples + (alpha ? 1 : 0);
}

/** Whether the file is read sample by sample, and not by sharp. Throws if neither can read it. */
export function needsSamples(tags: TiffTags, layout: TiffLayout): boolean {
  const [compression = 1] = tags.numbers("compression");
  if (UNREAD_COMPRESSIONS[compression]) throw unsupported("TIFF", `${UNREAD_COMPRESSIONS[compression]} compression`);
  if (layout.colours === "other" || layout.samples < layout.colourSamples) return false;
  // sharp converts YCbCr only where its colour is stored at a lower resolution, which is the default, or as JPEG.
  if (layout.colours === "ycbcr" && tags.numbers("subsampling").join() !== "1,1") return false;
  if (compression !== ZSTANDARD && !sharpMisreads(tags, layout)) return false;
  if (areaOf(layout) * layout.samples * layout.bits / 8 > MOST_BYTES) {
    throw new EaselError("The TIFF file unpacks to more than 1 GB: save it with 8 bits a channel, or scale it down");
  }
  if (compression in UNPACKERS) return true;
  // sharp still finds the colours of these.
  if (layout.numbers === "unsigned" && !layout.colours.endsWith("lab")) return false;
  throw unsupported("TIFF", `Lab, signed or float samples under compression ${compression}`);
}
