import type { Image } from "imagescript";
import { HTTPException } from "hono/http-exception";
import { fitting, sameShape, scaled, SIDES, type Size, wholeOf } from "../../../pipelines/image/geometry.ts";
import { imageFromMask, isEmpty, type Mask, maskFromImage } from "../../../pipelines/image/mask.ts";
import {
  type Convention,
  COVER,
  HOLE_NOTE,
  holeOf,
  type MaskKind,
  readMask,
  usualReading,
} from "../../../pipelines/image/mask-reading.ts";
import { cropped, extended, resized } from "../../../pipelines/image/resample.ts";
import type { Pipeline } from "../../../pipelines/request/params.ts";
import type { Studio } from "../../../studio/studio.ts";
import { setPicture, takePicture } from "../pictures.ts";
import type { Query } from "./fields.ts";

export const FILES = {
  txt2img: [],
  img2img: ["source"],
  inpaint: ["source", "mask"],
  upscale: ["source"],
  blend: ["source:0", "source:1", "mask"],
} satisfies Record<Pipeline, string[]>;

const missing = (name: string): HTTPException => new HTTPException(400, { message: `${name} image is required` });

async function required(query: Query, name: string): Promise<Image> {
  const picture = await takePicture(query, name);
  if (picture) return picture;
  throw missing(name);
}

/** The client's canvas is square, and shows a source of another shape in its top left corner. */
async function placedOn(source: Size, mask: Mask): Promise<Mask> {
  if (sameShape(source, mask)) return mask;
  const drawn = imageFromMask(mask);
  const side = Math.max(source.width, source.height);
  const inner = await resized(drawn, scaled(drawn, fitting(drawn, { width: side, height: side })));
  const square = await extended(
    inner,
    { left: 0, top: 0, right: side - inner.width, bottom: side - inner.height },
    "black",
  );
  return maskFromImage(cropped(square, wholeOf(source)));
}

/** The client paints shades on a clear canvas, and sends the canvas also when nothing was painted. */
const FROM_CANVAS: MaskKind[] = ["white layer", "grey layer", "mixed layer", "shades with transparency"];
const BLACK_IS_KEPT =
  "Was read as onnx-web's canvas paints it: white strokes change, grey ones in part, and black ones are kept";

async function maskFor(query: Query, source: Image, outpaints: boolean): Promise<Mask> {
  const drawn = await takePicture(query, "mask");
  // With a border to paint, black strokes can mean what they do in the client: keep this.
  const isFromCanvas = (kind: MaskKind): boolean => FROM_CANVAS.includes(kind) || (outpaints && kind === "black layer");
  const convention: Convention = (kind, cover) => isFromCanvas(kind) ? "brightness" : usualReading(kind, cover);
  const read = drawn && readMask(drawn, source, convention);
  const hole = (!read || read.kind === "blank") && holeOf(source);
  if (hole) {
    query.warn("mask", HOLE_NOTE);
    return hole;
  }
  if (!read) throw missing("mask");
  const isStray = read.kind === "shades with transparency" && read.cover > COVER.most;
  if (read.kind === "mixed layer" || (outpaints && read.kind === "black layer")) query.warn("mask", BLACK_IS_KEPT);
  else if (read.note && (isStray || !isFromCanvas(read.kind))) query.warn("mask", read.note);
  return placedOn(source, read.mask);
}

function inpainting(query: Query, mask: Mask): void {
  query.copy({ filter: "filter", noise: "noise", fillColor: "fillColor" });
  query.numbers("left", "right", "top", "bottom");
  query.set("onlyMasked", query.flag("fullresInpaint"), "fullresInpaint");
  query.warnUnless("fullresInpaintPadding", [1.2], "Easel chooses the context around a mask");
  // In v0.5 it fades the result in. v0.12 sends it, and has no use for it.
  const strength = query.number("strength") ?? 1;
  if (query.isRecent || strength === 1) return;
  const wasEmpty = isEmpty(mask);
  mask.weights = mask.weights.map((weight) => Math.round(weight * strength));
  if (SIDES.some((side) => query.fields[side])) {
    query.warn("strength", "Had no effect on the borders, which are painted in full");
  } else if (isEmpty(mask) && !wasEmpty) query.refuse("strength", "Is so low that nothing would change: raise it");
}

/** A source keeps its size, unless a width or height is given for it to fit into. */
export async function takeUploads(studio: Studio, query: Query, pipeline: Pipeline): Promise<void> {
  if (pipeline === "txt2img") {
    query.numbers("width", "height");
    return query.tiles(query.fields.width, query.fields.height);
  }
  const [first] = FILES[pipeline];
  const sent = await required(query, first);
  const box = { width: query.number("width") ?? Infinity, height: query.number("height") ?? Infinity };
  const source = await resized(sent, scaled(sent, Math.min(fitting(sent, box), 1)));
  if (pipeline === "img2img" || pipeline === "inpaint") query.tiles(source.width, source.height);
  if (pipeline === "img2img") query.numbers("strength");
  if (pipeline === "blend") await setPicture(studio, query, ["overlay", "source:1"], await required(query, "source:1"));
  if (pipeline === "blend" || pipeline === "inpaint") {
    const outpaints = pipeline === "inpaint" && SIDES.some((side) => Number(query.take(side)) > 0);
    const mask = await maskFor(query, source, outpaints);
    if (pipeline === "inpaint") inpainting(query, mask);
    await setPicture(studio, query, ["mask", "mask"], mask);
  }
  await setPicture(studio, query, ["source", first], source, pipeline === "upscale");
}
