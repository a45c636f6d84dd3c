// OpenAI's images API: generations, edits and a model list.

import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Image } from "imagescript";
import sharp from "sharp";
import { numberIn, oneOf, quote } from "../../lib/field-types.ts";
import { sameShape, showSize, type Size } from "../../pipelines/image/geometry.ts";
import { imageFromMask, isEmpty, type Mask } from "../../pipelines/image/mask.ts";
import { type Convention, COVER, readMask, usualReading } from "../../pipelines/image/mask-reading.ts";
import { isOneColour } from "../../pipelines/image/pixels.ts";
import { fieldsOf, type Pipeline, RANGES } from "../../pipelines/request/params.ts";
import type { Studio } from "../../studio/studio.ts";
import { urlOf } from "../../views/site.ts";
import { readFields } from "../body.ts";
import { ownerOf } from "../middleware/caller.ts";
import { ended, type Failure, protocol, submit } from "./jobs.ts";
import { fitted, maskFromAlpha, setPicture, takePicture } from "./pictures.ts";
import { base64OfOutput, streamJson } from "./streamed-json.ts";
import { Translation } from "./translation.ts";

const FILES = ["image", "image[]", "mask"];
/** An edit without a mask should change the picture plainly. */
const EDIT_STRENGTH = 0.75;
const CLEAR_CHANGES = "In this API the clear part is repainted and the painted part is kept, unlike on the Inpaint tab";

function readSize(request: Translation): Size | undefined {
  const text = String(request.take("size") ?? "auto");
  const [width, height] = text.match(/^(\d+)x(\d+)$/)?.slice(1).map(Number) ?? [];
  const { min, max } = RANGES.width;
  if (Math.min(width, height) >= min && Math.max(width, height) <= max) return { width, height };
  if (text !== "auto") {
    request.refuse("size", `Must be auto, or like 512x512 with sides from ${min} to ${max}, not ${quote(text)}`);
  }
}

/** Clients keep a subject by leaving it black or white on a clear layer. None does so in flat colour. */
const clearIsRepainted: Convention = (kind, cover) => {
  if (kind === "textured layer") return cover < COVER.little ? "painted" : "erased";
  const isDrawnAsUsual = ["shades", "shades with transparency", "marks on a ground", "colour layer"].includes(kind);
  return isDrawnAsUsual ? usualReading(kind, cover) : "erased";
};

const clearPartOf = (image: Image): Mask => maskFromAlpha(image, (alpha) => 255 - alpha);

function maskOf(request: Translation, drawn: Image, source: Image): Mask {
  const clear = clearPartOf(drawn);
  if (drawn === source) return clear;
  const { mask, kind, cover, reading, note } = readMask(drawn, source, clearIsRepainted);
  // An opaque sheet of one colour, also white, keeps everything here.
  if (reading === "erased" || (kind === "shades" && isOneColour(drawn))) {
    if (reading !== usualReading(kind, cover)) {
      request.warn("mask", cover < COVER.little ? `Is mostly clear. ${CLEAR_CHANGES}` : CLEAR_CHANGES);
    }
    return clear;
  }
  request.warn("mask", note ?? "Has no transparent part, so its white part marks what changes");
  return mask;
}

/** Transparent parts are repainted: the mask's, or else the picture's own. With none, the whole is redrawn. */
async function translateEdit(studio: Studio, request: Translation, size?: Size): Promise<Pipeline> {
  const source = await takePicture(request, "image", request.take("image") ?? request.take("image[]"));
  if (!source) throw request.refusal({ image: "Needs a picture file" });
  const drawn = await takePicture(request, "mask") ?? (isEmpty(clearPartOf(source)) ? undefined : source);
  if (drawn) {
    const mask = maskOf(request, drawn, source);
    if (!sameShape(mask, source)) {
      request.refuse("mask", `Is ${showSize(mask)}, and must be ${showSize(source)} as the image is`);
    }
    if (isEmpty(mask)) request.refuse("mask", "Has no transparent part: erase what should be repainted");
    await setPicture(studio, request, ["mask", "mask"], await fitted(imageFromMask(mask), size ?? source, "cover"));
  } else {
    request.set("strength", request.take("strength") ?? EDIT_STRENGTH);
  }
  await setPicture(studio, request, ["source", "image"], await fitted(source, size ?? source, "cover"));
  return drawn ? "inpaint" : "img2img";
}

async function translate(studio: Studio, request: Translation, edits: boolean): Promise<Pipeline> {
  if (request.take("prompt") === undefined) request.refuse("prompt", "Is required");
  request.copy({ prompt: "prompt", n: "batch" });
  const model = request.take("model");
  if ((await studio.library.list()).models.some(({ id }) => id === model)) request.set("model", model);
  else if (model !== undefined) request.warn("model", `${quote(model)} is not installed, so the default was used`);
  request.only({ background: ["auto", "opaque"], stream: [false], partial_images: [0] });
  request.warnUnless("quality", ["auto", "standard"], "Send steps instead");
  request.warnUnless("style", [], "Describe the style in the prompt");
  request.warnUnless("input_fidelity", [], "Send strength instead");
  request.ignore("user", "safety_identifier", "moderation");
  const size = readSize(request);
  if (!edits) { for (const side of ["width", "height"] as const) request.set(side, size?.[side], "size"); }
  const pipeline = edits ? await translateEdit(studio, request, size) : "txt2img";
  // The protocol has no seed or steps, so Easel's own fields pass through.
  const own: string[] = fieldsOf(pipeline);
  for (const name of request.unread) {
    if (!own.includes(name)) request.refuse(name, "Unknown parameter");
    else if (name in request.fields) request.refuse(name, "Is set by another parameter too: send one of them");
    else request.set(name, request.take(name));
  }
  return pipeline;
}

async function images(c: Context, studio: Studio, edits: boolean): Promise<Response> {
  const request = new Translation(await readFields(c, edits ? FILES : []));
  const format = request.read("output_format", oneOf(["png", "jpeg", "webp"]));
  const quality = Math.max(request.read("output_compression", numberIn({ min: 0, max: 100, whole: true })) ?? 100, 1);
  const inline = format !== undefined || String(request.take("model")).startsWith("gpt-image");
  const asUrl =
    (request.read("response_format", oneOf(["url", "b64_json"])) ?? (inline ? "b64_json" : "url")) === "url";
  const converts = format !== undefined && format !== "png";
  if (asUrl && converts) request.refuse("output_format", "An address always leads to a PNG: ask for b64_json");
  const pipeline = await translate(studio, request, edits);
  const job = await ended(c, studio, await submit(studio, pipeline, request, null, ownerOf(c)));
  if (job.status === "cancelled") throw new HTTPException(400, { message: "The job was cancelled" });
  const data = await Promise.all(job.outputs.map(async (name) => {
    if (asUrl) return { url: urlOf(`/output/${name}`) };
    const png = await base64OfOutput(studio, name);
    return {
      b64_json: converts ? (await sharp(png.file.path).toFormat(format, { quality }).toBuffer()).toBase64() : png,
    };
  }));
  return streamJson(c, {
    created: Math.floor(job.createdAt / 1000),
    data,
    output_format: format ?? "png",
    warnings: job.notes,
  });
}

export function openAiRoutes(studio: Studio): Hono {
  const models = async (): Promise<{ id: string }[]> =>
    (await studio.library.list()).models.map(({ id }) => ({ id, object: "model", created: 0, owned_by: "easel" }));
  const api = new Hono()
    .post("/images/generations", (c) => images(c, studio, false))
    .post("/images/edits", (c) => images(c, studio, true))
    .get("/models", async (c) => c.json({ object: "list", data: await models() }))
    .get("/models/:id", async (c) => {
      const model = (await models()).find(({ id }) => id === c.req.param("id"));
      if (model) return c.json(model);
      throw new HTTPException(404, { message: "There is no such model: /v1/models lists them" });
    });
  return protocol(studio, api, openAiFailure);
}

export function openAiFailure(c: Context, { status = 400, message, fields }: Failure): Response {
  const type = status === 429 ? "rate_limit_error" : status < 500 ? "invalid_request_error" : "server_error";
  // The official clients would run a failed job twice more.
  return c.json({ error: { message, type, param: Object.keys(fields)[0] ?? null, code: null } }, status, {
    "X-Should-Retry": String(status === 429),
  });
}
