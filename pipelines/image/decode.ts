// The one decoder for uploads: any ordinary picture file becomes upright 8-bit sRGB with alpha.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Image } from "imagescript";
import { EaselError, messageOf } from "../../lib/errors.ts";
import type { WorkerReply } from "./decode-worker.ts";
import { readBmpHeader } from "./decoders/bmp-header.ts";
import { fromDeepProfile, fromPlainInks, fromRaw, inProfile, numberedProfile, open } from "./decoders/colour.ts";
import { readAvifFacts } from "./decoders/heif-boxes.ts";
import { type Metadata, orientationIn, pngMetadata, upright } from "./decoders/orientation.ts";
import type { RawPicture } from "./decoders/raw-picture.ts";
import { damaged, unreadable, unsupported } from "./decoders/refusals.ts";
import { layoutOf, needsSamples } from "./decoders/tiff-layout.ts";
import { readTiffTags } from "./decoders/tiff-tags.ts";
import { formatOf, FORMATS, isCutOff } from "./formats.ts";
import { sameSize, showSize, type Size } from "./geometry.ts";
import { cropped, imageFrom } from "./resample.ts";

export const MAX_FILE_BYTES = 100e6;
const MAX_PIXELS = 8192 * 8192;
/** Browsers cannot show much more. */
const MAX_SIDE = 16383;
export const SIZE_LIMIT = `${Math.floor(MAX_PIXELS / 1e6)} megapixels and ${MAX_SIDE} a side`;

export const isTooLarge = ({ width, height }: Size): boolean =>
  width * height > MAX_PIXELS || Math.max(width, height) > MAX_SIDE;

function checkedFormat(file: Buffer): string {
  if (file.length === 0) throw new EaselError("The file is empty: save or copy the picture again");
  if (file.length > MAX_FILE_BYTES) {
    throw new EaselError(`The file is larger than ${MAX_FILE_BYTES / 1e6} MB: save it as a JPEG, or scale it down`);
  }
  const format = formatOf(file);
  if (!format) {
    throw new EaselError(
      `The file is not a picture that Easel reads: use ${FORMATS.map(({ name }) => name).join(", ")}`,
    );
  }
  if (isCutOff(file, format)) {
    throw new EaselError(`The ${format.name} file is cut off: let the copy or download finish, or save it again`);
  }
  return format.name;
}

function checkSize(size: Size): void {
  if (isTooLarge(size)) {
    throw new EaselError(`The picture has ${showSize(size)} pixels, and the limit is ${SIZE_LIMIT}: scale it down`);
  }
}

async function decodeInWorker(format: string, file: Buffer): Promise<RawPicture> {
  // A Buffer would be copied byte by byte, which takes Deno most of a minute for a photo.
  const workerData = { format, file: new Uint8Array(file).buffer };
  const worker = new Worker(new URL("./decode-worker.ts", import.meta.url), { workerData });
  try {
    const [reply]: WorkerReply[] = await once(worker, "message");
    if ("picture" in reply) return reply.picture;
    throw reply.isRefusal ? new EaselError(reply.failure) : new Error(reply.failure);
  } finally {
    await worker.terminate();
  }
}

/** `orientationOf` is given what sharp finds in the file. `profile` stands in where the file has none. */
async function bySharp(file: Buffer, orientationOf = orientationIn, profile?: Uint8Array): Promise<Image> {
  const found = await open(file).metadata();
  const { icc, space, channels, depth } = found;
  checkSize(found.autoOrient);
  const hasPlainInks = space === "cmyk" && !icc && channels === 4 && depth === "uchar";
  const pixels = icc && space === "rgb16" ? fromDeepProfile(open(file)) : open(file);
  const image = hasPlainInks
    ? await fromPlainInks(pixels)
    : await imageFrom(await inProfile(pixels, icc ? undefined : profile));
  return upright(image, orientationOf(found));
}

async function decodeBmp(file: Buffer): Promise<Image> {
  const header = readBmpHeader(file);
  checkSize(header);
  if (header.coding !== "embedded") return fromRaw(await decodeInWorker("BMP", file), header.profile);
  const inner = file.subarray(header.pixelsStart);
  if (["PNG", "JPEG"].includes(formatOf(inner)?.name ?? "")) return decodePicture(inner);
  throw damaged("BMP", "it lacks the PNG or JPEG that it claims to hold");
}

async function decodeTiff(file: Buffer): Promise<Image> {
  const tags = readTiffTags(file);
  const layout = layoutOf(tags);
  checkSize(layout);
  const orientation = orientationIn({ exif: file, xmp: tags.bytes("xmp") });
  if (!needsSamples(tags, layout)) return bySharp(file, () => orientation);
  const profile = layout.colours.endsWith("lab") ? undefined : tags.bytes("profile");
  return upright(await fromRaw(await decodeInWorker("TIFF", file), profile), orientation);
}

async function decodeHeic(file: Buffer): Promise<Image> {
  const { autoOrient: size, icc } = await open(file).metadata();
  checkSize(size);
  return fromRaw(await decodeInWorker("HEIC", file), icc ?? await numberedProfile(file));
}

/** An animated AVIF holds its first frame as a still too, but sharp goes by the brand that the file names first. */
function asStill(file: Buffer): Buffer {
  const isAnimation = file.toString("latin1", 4, 12) === "ftypavis";
  return isAnimation ? Buffer.concat([file.subarray(0, 8), Buffer.from("avif"), file.subarray(12)]) : file;
}

/** The format's own boxes overrule EXIF, also by their absence. XMP counts where neither speaks. */
function xmpOrientation({ exif, xmp }: Metadata): number | undefined {
  return orientationIn({ exif }) ? undefined : orientationIn({ xmp });
}

/** sharp is faster, but misplaces alpha, and takes the levels of grey pictures and of animations in the wrong range. */
async function decodeAvif(file: Buffer): Promise<Image> {
  const { size, crop, orientation, profile, isAnimation, isGrey, hasAuxiliary } = readAvifFacts(file);
  if (size) checkSize(size);
  const [still, numbered] = [asStill(file), await numberedProfile(file)];
  // libavif is strict, and refuses some old files that sharp reads.
  const raw = size && (isAnimation || isGrey || hasAuxiliary) &&
    await decodeInWorker("AVIF", file).catch(() => undefined);
  if (!raw) return bySharp(still, orientation ? () => undefined : xmpOrientation, numbered);
  checkSize(raw);
  const image = await fromRaw(raw, profile ?? numbered);
  const part = crop && sameSize(image, size) ? cropped(image, crop) : image;
  return upright(part, orientation ?? await open(still).metadata().then(xmpOrientation, () => undefined));
}

const DECODERS: Record<string, (file: Buffer) => Promise<Image>> = {
  AVIF: decodeAvif,
  BMP: decodeBmp,
  HEIC: decodeHeic,
  PNG: (file) => bySharp(file, (found) => orientationIn(pngMetadata(file)) ?? orientationIn(found)),
  TIFF: decodeTiff,
};

function explained(format: string, cause: unknown): EaselError {
  if (cause instanceof EaselError) return cause;
  const message = messageOf(cause);
  if (/out of memory|allocat/i.test(message)) {
    return new EaselError("The server lacks the memory to unpack this picture: scale it down", { cause });
  }
  if (/JPEG data precision/.test(message)) return unsupported(format, "more than 8 bits a channel");
  if (/JPEG process|arithmetic/i.test(message)) return unsupported(format, "lossless or arithmetic coding");
  // Every kind of PNG is read.
  if (format === "PNG") return damaged(format, "its data does not unpack");
  return unreadable(format, cause);
}

/** An animation gives its first frame. Throws the cause when the file cannot be used. */
export async function decodePicture(bytes: Uint8Array): Promise<Image> {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const format = checkedFormat(file);
  try {
    return await (DECODERS[format] ?? bySharp)(file);
  } catch (cause) {
    throw explained(format, cause);
  }
}
