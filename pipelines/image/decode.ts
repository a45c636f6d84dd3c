// The one decoder for uploads: any ordinary picture file becomes upright 8-bit sRGB with alpha.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Image } from "imagescript";
import sharp, { type Sharp } from "sharp";
import { EaselError, messageOf } from "../errors.ts";
import type { RawPicture } from "./decode-worker.ts";
import { formatOf, FORMATS, isCutOff } from "./formats.ts";
import { showSize, type Size } from "./geometry.ts";
import { withProfile } from "./png.ts";
import { imageFrom, sharpFrom } from "./resample.ts";

export const MAX_FILE_BYTES = 100e6;
const MAX_PIXELS = 8192 * 8192;
/** Browsers cannot show much more. */
const MAX_SIDE = 16383;
export const SIZE_LIMIT = `${Math.floor(MAX_PIXELS / 1e6)} megapixels and ${MAX_SIDE} a side`;

/** A HEIF colour box that names Display P3's primaries by their number, in place of a profile. */
const NUMBERED_P3 = Buffer.from("colrnclx\0\x0c", "latin1");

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

/** Cameras write JPEGs that earn warnings and look fine. The size is checked here, with a better message. */
const open = (file: Uint8Array): Sharp => sharp(file, { failOn: "error", limitInputPixels: false, autoOrient: true });

async function decodeInWorker(format: string, file: Buffer): Promise<Sharp> {
  const worker = new Worker(new URL("./decode-worker.ts", import.meta.url), { workerData: { format, file } });
  try {
    const [picture]: (RawPicture | null)[] = await once(worker, "message");
    if (!picture) throw new RangeError("The decoder refused the file");
    return sharp(picture.data, { raw: { width: picture.width, height: picture.height, channels: 4 } });
  } finally {
    await worker.terminate();
  }
}

/** sharp takes a profile only from a file. */
async function inProfile(pixels: Sharp, profile?: Uint8Array): Promise<Sharp> {
  return profile ? open(withProfile(await pixels.png({ compressionLevel: 0 }).toBuffer(), profile)) : pixels;
}

async function displayP3(): Promise<Uint8Array | undefined> {
  const tagged = sharp({ create: { width: 1, height: 1, channels: 3, background: "black" } }).withIccProfile("p3");
  return (await sharp(await tagged.png().toBuffer()).metadata()).icc;
}

/** With no profile, inks are plain complements, as browsers show them. sharp would assume a printing press. */
async function fromPlainInks(inks: Sharp): Promise<Image> {
  const { data, info } = await inks.pipelineColourspace("cmyk").toColourspace("cmyk").raw()
    .toBuffer({ resolveWithObject: true });
  for (let at = 0; at < data.length; at += 4) {
    for (let i = at; i < at + 3; i++) data[i] = Math.round((255 - data[i]) * (255 - data[at + 3]) / 255);
    data[at + 3] = 255;
  }
  return imageFrom(sharpFrom({ ...info, bitmap: data }));
}

/** An animated AVIF holds its first frame as a still too, but sharp goes by the brand that the file names first. */
function asStill(file: Buffer): Buffer {
  const isAnimation = file.toString("latin1", 4, 12) === "ftypavis";
  return isAnimation ? Buffer.concat([file.subarray(0, 8), Buffer.from("avif"), file.subarray(12)]) : file;
}

async function decodeAs(format: string, file: Buffer): Promise<Image> {
  if (format === "BMP") {
    checkSize({ width: file.readInt32LE(18), height: Math.abs(file.readInt32LE(22)) });
    return imageFrom(await decodeInWorker(format, file));
  }
  const { autoOrient: size, icc, space, channels, depth } = await open(file).metadata();
  checkSize(size);
  if (space === "cmyk" && !icc && channels === 4 && depth === "uchar") return fromPlainInks(open(file));
  const isP3 = !icc && ["HEIC", "AVIF"].includes(format) && file.subarray(0, 1 << 16).includes(NUMBERED_P3);
  const named = isP3 ? await displayP3() : undefined;
  if (format === "HEIC") return imageFrom(await inProfile(await decodeInWorker(format, file), icc ?? named));
  // sharp would leave a 16-bit picture with a profile in Display P3.
  const pixels = icc && space === "rgb16" ? open(file).withIccProfile("srgb", { attach: false }) : open(file);
  return imageFrom(await inProfile(pixels, named));
}

/** An animation gives its first frame. Throws the cause when the file cannot be used. */
export async function decodePicture(bytes: Uint8Array): Promise<Image> {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const format = checkedFormat(file);
  try {
    return await decodeAs(format, asStill(file));
  } catch (cause) {
    if (cause instanceof EaselError) throw cause;
    if (/out of memory|allocat/i.test(messageOf(cause))) {
      throw new EaselError("The server lacks the memory to unpack this picture: scale it down", { cause });
    }
    throw new EaselError(`The ${format} file is damaged, or of a rare kind: save it again as a PNG or JPEG`, { cause });
  }
}
