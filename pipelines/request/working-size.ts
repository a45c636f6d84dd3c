// Which part of a picture is diffused, and at what size. A model draws well only near the size that it was trained at.

import type { Image } from "imagescript";
import type { Model } from "../families/model.ts";
import {
  areaOf,
  clamp,
  fitting,
  type Rectangle,
  sameSize,
  scaled,
  showSize,
  type Size,
  sizeOf,
  wholeOf,
} from "../image/geometry.ts";
import { blankMask, croppedMask, type Mask, resizedMask } from "../image/mask.ts";
import { cropped, extended, resized } from "../image/resample.ts";
import { RANGES } from "./params.ts";

/** A UNet halves its latent three times, and most exports cannot undo that for an odd size. */
const SIZE_STEP = 64;
/** Up to this many times its own area, a model keeps a picture together. */
const SPARE_AREA = 2.25;
/** Attention needs memory by the square of the area, and this much fits into 16 GB on a CPU. */
const AFFORDABLE_AREA = 768 * 768;
const LEAST_CONTEXT = 32;
/** A mask is tiny when it spans at most this share of the side of a square with the photo's area. */
export const TINY_SHARE = 1 / 4;

type Sizing = Pick<Model, "fixedSize"> & { defaults: Size };

export interface Frame {
  /** The part of the picture. */
  area: Rectangle;
  /** What it is scaled to. */
  inner: Size;
  /** That, with its edges repeated to the right and below up to a size that the model takes. */
  outer: Size;
}

export function nextWorkingSize({ fixedSize }: Pick<Model, "fixedSize">, { width, height }: Size): Size {
  const roundUp = (side: number): number => Math.ceil(side / SIZE_STEP) * SIZE_STEP;
  return fixedSize ?? { width: roundUp(width), height: roundUp(height) };
}

/** The factor that gives `size` about this area, with a longer side that needs no padding. */
function factorForArea(size: Size, area: number): number {
  const longer = Math.max(size.width, size.height);
  return Math.max(Math.round(longer * Math.sqrt(area / areaOf(size)) / SIZE_STEP), 1) * SIZE_STEP / longer;
}

function frameAt(model: Sizing, area: Rectangle, factor: number, asked: Partial<Size>): Frame {
  const { width = Infinity, height = Infinity } = asked;
  const wanted = asked.width || asked.height ? fitting(area, { width, height }) : factor;
  const largest = model.fixedSize ?? { width: RANGES.width.max, height: RANGES.height.max };
  const inner = scaled(area, Math.min(wanted, fitting(area, largest)));
  return { area, inner, outer: nextWorkingSize(model, inner) };
}

/** A source with more pixels than this is scaled down for diffusion. */
export const largeArea = (model: Sizing): number => SPARE_AREA * areaOf(model.defaults);

/** The longest side of a mask that is better painted in a crop. It is 0 for a source that is not scaled down. */
export function tinyMaskSide(model: Sizing, source: Size): number {
  return areaOf(source) > largeArea(model) ? TINY_SHARE * Math.sqrt(areaOf(source)) : 0;
}

/** The whole canvas, at its own size if that suits the model. Borders count only once memory is at stake. */
export function wholeFrame(model: Sizing, canvas: Size, asked: Partial<Size>, source = canvas): Frame {
  const usual = areaOf(model.defaults);
  // A small picture in a size that models take as it is was meant to be used so.
  const tooSmall = areaOf(canvas) < usual / 4 && !sameSize(canvas, nextWorkingSize(model, canvas));
  const tooLarge = areaOf(source) > largeArea(model);
  const suited = tooSmall ? usual : areaOf(canvas) * (tooLarge ? usual / areaOf(source) : 1);
  const area = Math.min(suited, Math.max(SPARE_AREA * usual, AFFORDABLE_AREA));
  return frameAt(model, wholeOf(canvas), area === areaOf(canvas) ? 1 : factorForArea(canvas, area), asked);
}

/** A crop around `bounds` with some context, in the model's shape, and enlarged at most twice if there is room. */
export function frameAround(model: Sizing, canvas: Size, asked: Partial<Size>, bounds: Rectangle): Frame {
  const context = 2 * Math.max(LEAST_CONTEXT, Math.max(bounds.width, bounds.height) / 8);
  const needed = { width: bounds.width + context, height: bounds.height + context };
  const crop = scaled(model.defaults, Math.max(1 / fitting(needed, model.defaults), 0.5));
  const [width, height] = [Math.min(crop.width, canvas.width), Math.min(crop.height, canvas.height)];
  const x = clamp(bounds.x - ((width - bounds.width) >> 1), 0, canvas.width - width);
  const y = clamp(bounds.y - ((height - bounds.height) >> 1), 0, canvas.height - height);
  const area = { x, y, width, height };
  return frameAt(model, area, factorForArea(area, areaOf(model.defaults)), asked);
}

export function frameNote({ area, inner }: Frame, canvas: Size, model: Sizing): string | undefined {
  if (!sameSize(area, canvas)) {
    return `Worked on the ${showSize(area)} pixels around the mask, diffused at ${showSize(inner)}`;
  }
  if (!sameSize(area, inner)) {
    return `Diffused at ${showSize(inner)} and scaled to ${showSize(area)}. This model draws best near ${
      showSize(model.defaults)
    }`;
  }
  if (areaOf(inner) < areaOf(model.defaults) / 4) {
    return `This is small for a model that draws best near ${showSize(model.defaults)}: a working width enlarges it`;
  }
}

/** For a frame that holds the whole of a large photo, with `bounds` around its mask. */
export function tinyMaskNote(frame: Frame, bounds: Rectangle, model: Sizing): string | undefined {
  const isTiny = Math.max(bounds.width, bounds.height) <= tinyMaskSide(model, frame.area);
  if (!isTiny || areaOf(frame.inner) >= areaOf(frame.area)) return;
  return `The mask is tiny in this photo, and was painted at only ${showSize(placeInFrame(bounds, frame))} pixels: ` +
    "turn on Only the masked area (onlyMasked) for a sharper result";
}

/** Always a copy. */
export async function intoFrame(picture: Image, { area, inner, outer }: Frame): Promise<Image> {
  const part = await resized(sameSize(area, picture) ? picture : cropped(picture, area), inner);
  return extended(part, { left: 0, top: 0, right: outer.width - inner.width, bottom: outer.height - inner.height });
}

export async function maskIntoFrame(mask: Mask, { area, inner, outer }: Frame): Promise<Mask> {
  const { weights } = await resizedMask(croppedMask(mask, area), inner);
  const nearest = (pixel: number): number =>
    Math.min(Math.floor(pixel / outer.width), inner.height - 1) * inner.width +
    Math.min(pixel % outer.width, inner.width - 1);
  return { ...sizeOf(outer), weights: blankMask(outer).weights.map((_, pixel) => weights[nearest(pixel)]) };
}

/** Where a rectangle of the picture lies in the frame. It has at least one pixel there. */
export function placeInFrame({ x, y, width, height }: Rectangle, { area, inner }: Frame): Rectangle {
  const along = (from: number, length: number, scale: number, limit: number): number[] => {
    const start = clamp(Math.round(from * scale), 0, limit - 1);
    return [start, clamp(Math.round((from + length) * scale), start + 1, limit) - start];
  };
  const [left, across] = along(x - area.x, width, inner.width / area.width, inner.width);
  const [top, down] = along(y - area.y, height, inner.height / area.height, inner.height);
  return { x: left, y: top, width: across, height: down };
}

export function outOfFrame(picture: Image, { area, inner }: Frame): Promise<Image> {
  return resized(cropped(picture, wholeOf(inner)), area);
}
