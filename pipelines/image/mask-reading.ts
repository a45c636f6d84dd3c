// What a picture that was sent as a mask marks. People paint white on black, paint on a clear layer, or erase a hole.

import type { Image } from "imagescript";
import { isOpaque } from "./composite.ts";
import { blankMask, FAINT, type Mask, maskFromImage } from "./mask.ts";
import { isCopyOf } from "./mask-copy.ts";
import { erasedAlpha, type Survey, survey } from "./mask-survey.ts";
import { isGrey, lumaAt } from "./pixels.ts";

/** The first three are opaque. A layer has paint, and is clear elsewhere. A mixed one has several of black, white and grey. */
export type MaskKind =
  | "shades"
  | "marks on a ground"
  | "picture"
  | "blank"
  | "picture with a hole"
  | "shades with transparency"
  | "black layer"
  | "white layer"
  | "grey layer"
  | "mixed layer"
  | "colour layer"
  | "textured layer";

export type Reading = "brightness" | "marks" | "painted" | "erased";

/** How a kind is read. A layer can be strokes or a sheet with a hole, and only `cover` or a protocol tells which. */
export type Convention = (kind: MaskKind, cover: number) => Reading;

export interface ReadMask {
  mask: Mask;
  kind: MaskKind;
  cover: number;
  reading: Reading;
  /** How it was read, unless it is plain shades of grey. */
  note?: string;
}

/** A layer that covers little is hardly a sheet with a hole, and one that covers nearly all is hardly strokes. */
export const COVER = { little: 0.25, most: 0.5, nearlyAll: 0.875 };
/** Less of a tone than this share of what is visible is a fringe or a speck. */
const TRACE = 0.02;
/** A mark this many levels from its ground counts in full. The darkest in common label maps is at 128. */
const FULL_MARK = 96;

const NOTES: Record<Reading, string> = {
  brightness: "The mask was read by its brightness: white marks what changes, and black or clear what is kept",
  marks: "The mask has colour on a plain ground: the coloured part marks what changes",
  painted: "The mask is paint on a clear layer: the painted part marks what changes",
  erased: "The mask has an erased hole: the clear part marks what changes",
};

function opaqueKind({ tones, isFlat, visible }: Survey): MaskKind {
  if (tones.colour <= TRACE * Math.min(tones.white, tones.black + tones.grey)) return "shades";
  const hasGround = Math.max(tones.black, tones.white) > Math.max(tones.grey, TRACE * visible);
  return isFlat && hasGround ? "marks on a ground" : "picture";
}

/** Whether it fills the picture, as a photo or a mask's background does and strokes do not. */
const isGround = ({ cover, hasHole }: Survey): boolean => cover > COVER.most || !hasHole;

const hasColour = ({ tones }: Survey): boolean => tones.colour > TRACE * (tones.white + tones.grey);

function isPhoto(found: Survey): boolean {
  const { black, white, grey, colour } = found.tones;
  return isGround(found) && !found.isFlat && grey + colour > black + white;
}

function isMarkedGround(found: Survey): boolean {
  const { tones: { black, white }, visible, cover, hasHole } = found;
  if (!isGround(found)) return false;
  if (black > visible / 2) return hasColour(found);
  const isWhole = !hasHole || (white > visible / 2 && cover > COVER.nearlyAll);
  return isWhole && opaqueKind(found) === "marks on a ground";
}

function colouredKind(found: Survey): MaskKind {
  if (isPhoto(found) && found.alpha.least <= erasedAlpha(found.alpha.most)) return "picture with a hole";
  return found.isFlat ? "colour layer" : "textured layer";
}

function colourlessKind(found: Survey): MaskKind {
  const { tones: { black, white, grey }, visible, area, isFlat, hasHole } = found;
  if (black === visible) return "black layer";
  if (white === visible) return "white layer";
  if (!hasHole) return "shades with transparency";
  if (isPhoto(found)) return "picture with a hole";
  if (!isFlat) return "shades with transparency";
  if (Math.max(black, Math.min(white, grey)) <= TRACE * visible) return white > grey ? "white layer" : "grey layer";
  return isGround(found) || area > COVER.most ? "shades with transparency" : "mixed layer";
}

function kindOf(image: Image, found: Survey, source?: Image): MaskKind {
  if (found.alpha.least >= 255 - FAINT) return opaqueKind(found);
  if (found.visible === 0) return found.alpha.most <= FAINT ? "blank" : "grey layer";
  // White strokes on a white wall agree with the source too.
  const mayBeCopy = isGround(found) || !found.isPlain;
  if (source && mayBeCopy && isCopyOf(image, found, source)) return "picture with a hole";
  if (isMarkedGround(found)) return "marks on a ground";
  return hasColour(found) ? colouredKind(found) : colourlessKind(found);
}

/** Easel's own. White always marks what changes, as it does in an ordinary mask. */
export const usualReading: Convention = (kind, cover) => {
  switch (kind) {
    case "marks on a ground":
      return "marks";
    case "picture with a hole":
      return "erased";
    case "white layer":
    case "mixed layer":
      return "painted";
    case "black layer":
      return cover > COVER.most ? "erased" : "painted";
    case "grey layer":
    case "colour layer":
    case "textured layer":
      return cover > COVER.nearlyAll ? "erased" : "painted";
    default:
      return "brightness";
  }
};

function weighed(image: Image, weigh: (at: number) => number): Mask {
  const mask = blankMask(image);
  for (let pixel = 0; pixel < mask.weights.length; pixel++) mask.weights[pixel] = Math.round(weigh(4 * pixel));
  return mask;
}

/** A colour counts in full, however dark. Only the soft edge between it and the ground is weighed. */
function marksOf(image: Image, { tones }: Survey): Mask {
  const { bitmap } = image;
  const ground = tones.white > tones.black ? 255 : 0;
  const distance = (at: number): number =>
    Math.max(Math.abs(bitmap[at] - ground), Math.abs(bitmap[at + 1] - ground), Math.abs(bitmap[at + 2] - ground));
  return weighed(image, (at) => distance(at) <= 2 * FAINT ? 0 : Math.min(distance(at) / FULL_MARK, 1) * bitmap[at + 3]);
}

function maskBy(reading: Reading, image: Image, found: Survey): Mask {
  const { bitmap } = image;
  const { most, least } = found.alpha;
  const opacity = (at: number): number => least >= 255 - FAINT ? 1 : bitmap[at + 3] / 255;
  switch (reading) {
    case "brightness":
      return weighed(image, (at) => lumaAt(bitmap, at) * opacity(at));
    case "marks":
      return marksOf(image, found);
    case "painted":
      return weighed(image, (at) => bitmap[at + 3]);
    case "erased":
      // Against the most opaque pixel, so that a translucent sheet is kept.
      return weighed(image, (at) => most <= FAINT ? 255 : 255 * (1 - bitmap[at + 3] / most));
  }
}

/** `source` tells a copy of it with a hole from a mask that only looks like one. An opaque mask does not need it. */
export function readMask(image: Image, source?: Image, convention = usualReading): ReadMask {
  // The usual mask, which may be large, is spared the survey.
  if (isOpaque(image) && isGrey(image)) {
    return { mask: maskFromImage(image), kind: "shades", cover: 1, reading: "brightness" };
  }
  const found = survey(image);
  const kind = kindOf(image, found, source);
  const reading = convention(kind, found.cover);
  const isPlain = kind === "shades" || kind === "blank";
  return {
    mask: maskBy(reading, image, found),
    kind,
    cover: found.cover,
    reading,
    note: isPlain ? undefined : NOTES[reading],
  };
}

export const HOLE_NOTE = "There is no mask, so the source's erased part marks what changes";

/** The erased part of a source. One that is only translucent has none. */
export function holeOf(source: Image): Mask | undefined {
  const { bitmap } = source;
  for (let at = 3; at < bitmap.length; at += 4) {
    if (bitmap[at] <= 128) return weighed(source, (at) => 255 - bitmap[at + 3]);
  }
}

/**
 * Where the mask covers all of a source's transparency, makes the hole's soft edge opaque, in place. The mask is as soft
 * there, and the two together would leave a translucent ring.
 */
export function closeSoftEdge(source: Image, { weights }: Mask): void {
  const { bitmap } = source;
  if (isOpaque(source) || !weights.every((weight, pixel) => weight + bitmap[4 * pixel + 3] >= 255 - FAINT)) return;
  weights.forEach((weight, pixel) => {
    if (weight > 0 && weight < 255) bitmap[4 * pixel + 3] = 255;
  });
}
